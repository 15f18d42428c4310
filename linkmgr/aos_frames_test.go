package linkmgr

import (
	"bytes"
	"slices"
	"strings"
	"testing"
)

// The frames and packets here are laid out from the JPSS-2 RF ICD, without the encoder.

// spacePackets returns packets of these lengths on APID 826, back to back.
func spacePackets(lengths ...int) (packets []byte) {
	for n, length := range lengths {
		packets = append(packets, 0x03, 0x3A, 0xC0|byte(n>>8), byte(n), byte((length-7)>>8), byte(length-7))
		packets = append(packets, bytes.Repeat([]byte{byte(n + 1)}, length-6)...)
	}
	return packets
}

// viirsFrame returns a NOAA-21 frame on virtual channel 16.
func viirsFrame(count, pointer int, zone ...[]byte) []byte {
	frame := make([]byte, jpssFrameBytes)
	copy(frame, []byte{0x6C, 0x50, byte(count >> 16), byte(count >> 8), byte(count), 0x40 | byte(count>>24)})
	frame[jpssZoneAt-2], frame[jpssZoneAt-1] = byte(pointer>>8), byte(pointer)
	copy(frame[jpssZoneAt:][:jpssZoneBytes], slices.Concat(zone...))
	return frame
}

var jpssFillFrame = slices.Concat([]byte{0x6C, 0x7F, 0, 0, 0, 0}, bytes.Repeat([]byte{0xD6, 0x7A}, 555))[:jpssFrameBytes]

func decodeJPSSFrames(frames ...[]byte) aosResult {
	return decodeAOS(RecordingOptions{Profile: "jpss2", Input: "frames"}, slices.Concat(frames...))
}

func TestPacketHeaderStraddlesJPSSFrames(t *testing.T) {
	for inFirst := 1; inFirst <= 6; inFirst++ {
		packets := spacePackets(jpssZoneBytes-inFirst, 100, jpssZoneBytes-100+inFirst)
		got := decodeJPSSFrames(viirsFrame(0, 0, packets), viirsFrame(1, 100-inFirst, packets[jpssZoneBytes:]))
		if !bytes.Equal(got.packets, packets) || got.Dropped.Total() != 0 {
			t.Errorf("%d bytes in the first frame:\n%v", inFirst, got)
		}
	}
}

func TestJPSSZoneHasLessRoomThanAnIdlePacketNeeds(t *testing.T) {
	for left := 1; left <= 7; left++ {
		packets := spacePackets(jpssZoneBytes - left)
		got := decodeAOS(RecordingOptions{Profile: "jpss2"}, encodeAOS("jpss2", packets))
		if !bytes.Equal(got.packets, packets) || got.Dropped.Total() != 0 {
			t.Fatalf("%d bytes left:\n%v", left, got)
		}
		idle := []byte{0x07, 0xFF, 0xC0, 0, 0, 0, 0}
		if gap := got.frames[0][jpssZoneAt+len(packets):][:left]; !bytes.Equal(gap, idle[:left]) {
			t.Errorf("%d bytes left: filled with %x", left, gap)
		}
	}
}

func TestPacketThatClaimsMoreThanThePointerAllowsCostsOnlyItself(t *testing.T) {
	good := spacePackets(jpssZoneBytes-20, jpssZoneBytes, jpssZoneBytes)
	got := decodeJPSSFrames(
		viirsFrame(0, 0, spacePackets(35_000)),
		viirsFrame(1, 20, make([]byte, 20), good),
		viirsFrame(2, 0, good[jpssZoneBytes-20:]),
		viirsFrame(3, 0, good[2*jpssZoneBytes-20:]))
	if !bytes.Equal(got.packets, good) || got.Dropped.String() != "1 pointer_mismatch" {
		t.Error(got)
	}
}

func TestJPSSFrameCountsShowOnlyRealLoss(t *testing.T) {
	for name, c := range map[string]struct {
		counts          []int
		missing, resets uint64
	}{
		"a wrap into the cycle":  {counts: []int{1<<24 - 1, 1 << 24, 1<<24 + 1}},
		"a wrap of the cycle":    {counts: []int{1<<28 - 1, 0, 1}},
		"a loss across the wrap": {counts: []int{1<<28 - 2, 2, 3}, missing: 3},
		"a reset, early":         {counts: []int{5_000_000, 0, 1}, resets: 1},
		"a reset, late":          {counts: []int{200_000_000, 0, 1}, resets: 1},
	} {
		var frames [][]byte
		for _, count := range c.counts {
			frames = append(frames, viirsFrame(count, 0, spacePackets(jpssZoneBytes)), jpssFillFrame, jpssFillFrame)
		}
		got := decodeJPSSFrames(frames...)
		channel := onlyChannel(t, got)
		if channel.MissingFrames != c.missing || channel.Resets != c.resets || got.Packets != 3 || got.DataLink.FillFrames != 6 || got.Dropped.Total() != 0 {
			t.Errorf("%s:\n%v", name, got)
		}
	}
}

func TestZerosInAJPSSZoneAreNoPackets(t *testing.T) {
	packets := spacePackets(100, 200)
	if got := decodeJPSSFrames(viirsFrame(0, 0, packets)); !bytes.Equal(got.packets, packets) || got.Dropped.String() != "1 zero_padding" {
		t.Error(got)
	}
}

func TestRecordingOfOnlyFillSaysSo(t *testing.T) {
	if got := decodeJPSSFrames(jpssFillFrame, jpssFillFrame); got.err != nil || !got.DataLink.OnlyFill || !strings.Contains(got.Text(), "only fill") {
		t.Error(got)
	}
}
