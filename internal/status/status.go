// Package status holds what a gateway reports about its links, as JSON and as text.
// The JSON is a contract: fields may be added, never changed.
package status

import (
	"context"
	"maps"
)

// Gateway is the answer to `spacegw status`.
type Gateway struct {
	Version string  `json:"version,omitempty"`
	Links   []Link  `json:"links" metric:"-"`
	Reloads Reloads `json:"reloads"`
}

// Source reports one link, or all of them if link is empty.
type Source func(ctx context.Context, link string) (Gateway, error)

// Reloads counts the readings of the configuration after the first.
type Reloads struct {
	Applied uint64 `json:"applied"`
	Refused uint64 `json:"refused"`
	// Error says why the latest was refused, if it was.
	Error string `json:"error,omitempty" metric:"-"`
}

// State is whether a link passes traffic.
type State string

// The states of a link.
const (
	Down      State = "down"      // switched off, or without its modem or interface
	Acquiring State = "acquiring" // the modem is open, and the far end is not heard
	Up        State = "up"
)

// Reason says in a word why a link is not up.
type Reason string

// The reasons that every protocol shares, from the host outwards.
const (
	Disabled      Reason = "disabled"
	CannotStart   Reason = "cannot_start"
	Restarting    Reason = "restarting"
	NotResponding Reason = "not_responding"
	NoInterface   Reason = "no_interface"
	InterfaceDown Reason = "interface_down"
	NoDevice      Reason = "no_device"
	NoPermission  Reason = "no_permission"
	NoConnection  Reason = "no_connection"
	ModemError    Reason = "modem_error"
	NoBytes       Reason = "no_bytes"
	NoSync        Reason = "no_sync"
	NoGoodFrames  Reason = "no_good_frames"
)

// Link is the status of one link. Counters run from the link's start.
type Link struct {
	Name      string `json:"name" metric:"-"`
	Protocol  string `json:"protocol"`
	Interface string `json:"interface"`
	Modem     string `json:"modem"`
	// LocalAddress and PeerAddress are those that a network modem uses at present.
	LocalAddress string `json:"local_address,omitempty" metric:"-"`
	PeerAddress  string `json:"peer_address,omitempty" metric:"-"`
	// RateBps is the line rate; 0 means unpaced.
	RateBps float64 `json:"rate_bps"`
	// Send and Receive are the directions that the link has. Where they differ, Protocol and RateBps are Send's.
	Send    *Direction `json:"send,omitempty"`
	Receive *Direction `json:"receive,omitempty"`

	State  State  `json:"state"`
	Reason Reason `json:"reason,omitempty"`
	// Message explains Reason and gives the remedy.
	Message      string  `json:"message,omitempty" metric:"-"`
	StateSeconds float64 `json:"state_seconds"`

	TX    TX     `json:"tx"`
	RX    RX     `json:"rx"`
	Range Range  `json:"range"`
	Ports []Port `json:"ports,omitempty"`

	Path
	Detail
}

// Direction is the settings of one direction of a link.
type Direction struct {
	Protocol string `json:"protocol"`
	Layer    string `json:"layer"`
	Modem    string `json:"modem"`
	// RateBps is the line rate; 0 means unpaced.
	RateBps float64 `json:"rate_bps"`
}

// Detail is the protocol's own part of a status.
type Detail struct {
	OISL     *OISL     `json:"oisl,omitempty"`
	DataLink *DataLink `json:"data_link,omitempty"` // AOS, TM, TC, NGSLP and USLP
	Skylink  *Skylink  `json:"skylink,omitempty"`
	HRDL     *HRDL     `json:"hrdl,omitempty"`
	PN23     *PN23     `json:"pn23,omitempty"`
	APIDs    APIDs     `json:"apids,omitempty"` // of the space packets received

	Warnings []string `json:"warnings,omitempty"`
}

// TX counts the direction from the host to the modem.
type TX struct {
	Packets     uint64  `json:"packets"` // taken from the host for sending
	Bytes       uint64  `json:"bytes"`   // of those packets
	Frames      uint64  `json:"frames"`  // of every kind, idle ones too
	LineBytes   uint64  `json:"line_bytes"`
	Retransmits uint64  `json:"retransmits"`
	GapSeconds  float64 `json:"gap_seconds" help:"Time for which a paced line had a frame due and got none, because the host or the modem did not keep up."`
	Dropped     Drops   `json:"dropped"`
	// LinkDownIsLowerBound is set on a TAP whose carrier follows the link. Without a carrier, Linux
	// drops packets for neighbours that it cannot find, before the interface can count them.
	LinkDownIsLowerBound bool `json:"link_down_is_lower_bound,omitempty" help:"1 if more packets may have been dropped while the link was down than link_down counts."`
}

// RX counts the direction from the modem to the host.
type RX struct {
	Packets       uint64 `json:"packets"` // delivered to the host
	Bytes         uint64 `json:"bytes"`   // of those packets
	Frames        uint64 `json:"frames"`  // good ones, corrected and idle ones too
	LineBytes     uint64 `json:"line_bytes"`
	NoiseBytes    uint64 `json:"noise_bytes"` // line bytes that belonged to no frame
	Corrected     uint64 `json:"corrected"`
	Uncorrectable uint64 `json:"uncorrectable"`
	SyncLosses    uint64 `json:"sync_losses"`
	Dropped       Drops  `json:"dropped"`
	// UnmeasuredGaps counts the gaps whose size is not known. Above 0, the losses are lower bounds.
	UnmeasuredGaps uint64 `json:"unmeasured_gaps"`
}

// Drops counts what was not delivered, by reason. A reason is a fixed lower_snake
// word of spacegw's, never text from a peer.
type Drops map[string]uint64

// Count records one drop.
func (d Drops) Count(reason string) { d[reason]++ }

// Add records n drops.
func (d Drops) Add(reason string, n uint64) {
	if n > 0 {
		d[reason] += n
	}
}

// Clone returns a copy.
func (d Drops) Clone() Drops { return maps.Clone(d) }

// Total is the sum over all reasons.
func (d Drops) Total() uint64 {
	var total uint64
	for _, n := range d {
		total += n
	}
	return total
}
