package foreign

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
)

// spacecraftWithTM has nothing but what the ground cannot work without.
const spacecraftWithTM = `
links:
  - name: sat1
    ports: [{type: udp, local: "127.0.0.1:10015", remote: "127.0.0.1:10025"}]
    receive:
      protocol: tc
      modem: {type: udp, local: "127.0.0.1:10018"}
      tc: {scid: 171, channels: [{id: 0, carries: packets, reliable: true}]}
    send:
      protocol: tm
      layer: frame
      rate: 1M
      modem: {type: udp, remote: "127.0.0.1:10017"}
      tm: {scid: 171, frame_length: 1115, fecf: crc16, ocf: true, channels: [{id: 0, carries: packets}]}
`

// D1, D2, D4: the ground behaves as Yamcs does. It runs COP-1 on the uplink only, sends no
// keep-alives, reads the CLCW only on its own channel, and stops at any alert.
func TestAGroundOfAnotherMakeCommandsTheSpacecraft(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		config       string
		parse        func([]byte) (downFrame, error)
		startCommand []byte
	}{
		"TM, started by a CLCW":   {spacecraftWithTM, parseTM, nil},
		"TM, started by Unlock":   {spacecraftWithTM, parseTM, []byte{0}},
		"TM, started by Set V(R)": {spacecraftWithTM, parseTM, []byte{0x82, 0, 200}},
		"the example for Yamcs":   {example(t, "yamcs.yaml"), parseAOS, nil},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			host := rig.NewHost(t, "spacecraft")
			radio, onBoard := host.ListenUDP("127.0.0.1:10017"), host.ListenUDP("127.0.0.1:10025")
			frames, executed := datagrams(t, radio), datagrams(t, onBoard)
			gateway := host.Gateway(c.config)
			gateway.WaitUp() // before the ground has sent anything

			commands := expected{what: "commands", packets: numberedPackets(280, 200, true)}
			telemetry := expected{what: "telemetry", packets: numberedPackets(100, 2000, false)}
			loss := rand.New(rand.NewPCG(1, 2))
			// Yamcs's window. Its 3 tries of 3 s would be slow, and run out by themselves at this loss.
			sender := fop{window: 10, tryLimit: 200, timeout: 60 * time.Millisecond, unsent: commands.packets}
			sender.send = func(kind, sequence byte, data []byte) {
				if loss.Float64() >= 0.1 {
					sendTo(t, radio, 10018, makeCLTU(tcFrame{kind: kind, sequence: sequence, scid: 171, data: data}.bytes()))
				}
			}
			var reader packetReader
			offered, started, ticks, deadline := 0, false, newTicker(t, 5*time.Millisecond), time.After(rig.Patience)
			for !commands.done() || !telemetry.done() || len(sender.sent) > 0 {
				select {
				case frame := <-frames:
					if len(frame) != 1115 || crc16(frame) != 0 {
						t.Fatalf("a bad frame of %d bytes: %.16x", len(frame), frame)
					}
					f, err := c.parse(frame[:len(frame)-2])
					if rig.Must(t, err); f.scid != 171 || f.vcid != 0 {
						continue
					}
					packets, err := reader.read(f)
					rig.Must(t, err)
					for _, packet := range packets {
						telemetry.take(t, packet)
					}
					if started && f.ocf != nil && f.ocf[1]>>2 == 0 {
						rig.Must(t, sender.report(time.Now(), f.ocf))
					}
				case packet := <-executed:
					commands.take(t, packet)
				case now := <-ticks:
					// Telemetry flows before the first command, beside the commands, and after the last.
					share := []int{10, 90, 100}[btoi(commands.arrived > 50)+btoi(commands.done())]
					if offered < share && offered < telemetry.arrived+8 {
						sendTo(t, onBoard, 10015, telemetry.packets[offered])
						offered++
					}
					if started {
						rig.Must(t, sender.advance(now))
					} else if started = telemetry.arrived == 10; started {
						sender.start(now, c.startCommand)
					}
				case <-deadline:
					t.Fatalf("%d commands and %d telemetry packets arrived; the FOP is in state %d", commands.arrived, telemetry.arrived, sender.state)
				}
			}
			link := gateway.Status().Links[0]
			if sender.retransmit == 0 || link.RX.Packets != 280 || link.TX.Dropped.Total() > 0 || len(link.Warnings) > 0 {
				t.Errorf("%d resent; %s\n%+v", sender.retransmit, strings.Join(link.Warnings, "\n"), link)
			}
		})
	}
}

func btoi(b bool) int {
	if b {
		return 1
	}
	return 0
}
