package e2e

import (
	"encoding/binary"
	"net"
	"slices"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// The frames are read by Table 2-10, and timed by their own stamps.
func TestOISLReportRatesOnCapturedFrames(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	capture := b.ListenUDP(rig.ModemAddress(0, rig.SideB))
	rig.Must(t, capture.(*net.UDPConn).SetReadBuffer(4<<20)) // nothing is read while a command runs
	gateway := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: "layer: frame, rate: unpaced"}))
	rig.Must(t, capture.SetReadDeadline(time.Now().Add(rig.Patience)))

	sent := map[byte][]time.Duration{}
	for frame := make([]byte, 2048); len(sent[2]) < 4; {
		_, _, err := capture.ReadFrom(frame)
		rig.Must(t, err)
		opcode, picoseconds := frame[11]&0xF, binary.LittleEndian.Uint64(frame[5:])&(1<<40-1)
		sent[opcode] = append(sent[opcode], time.Duration(frame[10]&0x3F)*time.Second+time.Duration(picoseconds/1000))
		if opcode == 5 || len(sent) == 1 && len(sent[opcode]) == 1 {
			gateway.Command("pat", "report", rig.LinkName, "--power", "45").Want(0)
		}
	}
	const second = time.Second
	for opcode, want := range []time.Duration{second, second / 100, second, second, second, second, second} {
		var intervals []time.Duration
		for times := sent[byte(opcode)]; len(times) > 1; times = times[1:] {
			intervals = append(intervals, (times[1]-times[0]+time.Minute)%time.Minute)
		}
		// The median is not moved by a stall.
		if slices.Sort(intervals); len(intervals) < 2 || (intervals[(len(intervals)-1)/2]-want).Abs() > want/3 {
			t.Errorf("opcode %d came at intervals of %v", opcode, intervals)
		}
	}
}
