package status

import (
	"fmt"
	"slices"
)

// DataLink is what only a TM, TC, AOS, NGSLP or USLP link reports.
type DataLink struct {
	FillFrames uint64 `json:"fill_frames"` // received on virtual channel 63
	// OnlyFill says that frames arrive, but that none has carried data of late.
	OnlyFill       bool   `json:"only_fill"`
	InsertMessages uint64 `json:"insert_messages"` // received in insert zones
	BlankInserts   uint64 `json:"blank_inserts,omitempty" help:"Insert zones of zeros that arrived, and were taken for no message."`
	// ForwardedFrames were passed on whole: to a port, or to another link.
	ForwardedFrames uint64 `json:"forwarded_frames"`
	// Channels are those on which frames have arrived.
	Channels []VirtualChannel `json:"channels"`
	// Protected are the configured channels that are reliable, secured or both.
	Protected []ProtectedChannel `json:"protected_channels,omitempty"`
}

// VirtualChannel counts what has arrived on one virtual channel of one spacecraft.
type VirtualChannel struct {
	SCID int `json:"scid" metric:"label"`
	VCID int `json:"vcid" metric:"label"`
	// Name is what a preset's spacecraft has on the channel.
	Name string `json:"name,omitempty" metric:"-"`

	Frames    uint64 `json:"frames"`
	Corrected uint64 `json:"corrected"`
	Packets   uint64 `json:"packets"`
	// Gaps counts the jumps forward of the frame count, and MissingFrames sums their sizes.
	Gaps          uint64 `json:"gaps"`
	MissingFrames uint64 `json:"missing_frames"`
	// Wraps counts the times that the count ran out and began again, which loses nothing.
	Wraps uint64 `json:"wraps"`
	// Resets counts the times that the sender started its count anew.
	Resets uint64 `json:"resets"`
}

// ProtectedChannel is the state of a channel's retransmission and security.
type ProtectedChannel struct {
	VCID int   `json:"vcid" metric:"label"`
	COP1 *COP1 `json:"cop1,omitempty"`
	FARM *FARM `json:"farm,omitempty"`
	SDLS *SDLS `json:"sdls,omitempty"`
}

func (d *DataLink) writeText(t *Text) {
	note := ""
	if d.OnlyFill {
		note = "; the link is locked, and carries only fill"
	}
	t.Row("fill", "%d frames%s", d.FillFrames, note)
	if d.InsertMessages+d.BlankInserts > 0 {
		t.Row("inserts", "%d received, and %d zones of zeros", d.InsertMessages, d.BlankInserts)
	}
	if d.ForwardedFrames > 0 {
		t.Row("forwarded", "%d frames", d.ForwardedFrames)
	}
	for _, c := range d.Protected {
		label := fmt.Sprint("channel ", c.VCID)
		if c.COP1 != nil {
			c.COP1.WriteText(t, label)
		}
		if c.FARM != nil {
			c.FARM.WriteText(t, label)
		}
		if c.SDLS != nil {
			c.SDLS.WriteText(t, label)
		}
	}
	header := []string{"SCID", "VC", "frames", "corrected", "gaps", "missing", "wraps", "resets", "packets"}
	named := slices.ContainsFunc(d.Channels, func(c VirtualChannel) bool { return c.Name != "" })
	if named {
		header = append(header, "carries")
	}
	var rows [][]string
	for _, c := range d.Channels {
		row := []string{fmt.Sprint(c.SCID), fmt.Sprint(c.VCID)}
		for _, n := range []uint64{c.Frames, c.Corrected, c.Gaps, c.MissingFrames, c.Wraps, c.Resets, c.Packets} {
			row = append(row, fmt.Sprint(n))
		}
		if named {
			row = append(row, c.Name)
		}
		rows = append(rows, row)
	}
	if len(rows) > 0 {
		t.Table(header, rows)
	}
}
