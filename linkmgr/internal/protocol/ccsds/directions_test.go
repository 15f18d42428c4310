package ccsds_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/encap/fecf"
	"spacegw/encap/packet"
	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/protocol/ccsds"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// side is one direction of a link.
type side struct {
	profile, settings string
	rateBps           float64
}

func stationOf(send, receive side) sim.Station {
	return sim.Station{
		Profile: ccsds.Profile(send.profile), Settings: "{" + send.settings + "}", ReceiveSettings: "{" + receive.settings + "}",
		Adjust: func(link *session.Link) {
			portsOnly(link)
			link.Layer, link.RateBps = session.FrameLayer, send.rateBps
			link.Receive = &session.Direction{Profile: receive.profile, Layer: session.FrameLayer, RateBps: receive.rateBps}
		},
	}
}

// groundAndSpacecraft are A and B.
func groundAndSpacecraft(t *testing.T, up, down side) *sim.World {
	w := sim.New(t, stationOf(up, down), stationOf(down, up))
	w.SetPaths(sim.Path{Delay: 10 * time.Millisecond})
	return w
}

func configuredApart(send, receive side) (session.Plan, error) {
	station, link := stationOf(send, receive), session.Link{Name: "sat", Profile: send.profile, Sends: true, Receives: true}
	station.Adjust(&link)
	document, err := config.Parse("test.yaml", fmt.Appendf(nil, "{send: %s, receive: %s}", station.Settings, station.ReceiveSettings))
	if err != nil {
		return nil, err
	}
	plan := station.Profile.ConfigureApart(document.Root().Section("send"), document.Root().Section("receive"), link)
	plan.Shape()
	return plan, document.Err()
}

func newApart(t *testing.T, send, receive side) *lone {
	t.Helper()
	plan, err := configuredApart(send, receive)
	if err != nil {
		t.Fatal(err)
	}
	return startLone(t, plan)
}

const reliableChannel = "channels: [{id: 0, reliable: true}]"

var packetsRoute = on(session.Packets, 0, 0)

func TestAnyMixCarriesBothWaysThroughLoss(t *testing.T) {
	for _, up := range []string{"tc", "uslp", "ngslp"} {
		for _, down := range []string{"tm", "aos", "uslp", "ngslp"} {
			w := groundAndSpacecraft(t, side{up, reliableChannel, 64e3}, side{down, "", 2e6})
			w.A.Out.Loss = 0.1
			commands, telemetry := w.A.Offer(packetsRoute, 200, 10, 900), w.B.Offer(packetsRoute, 2000, 10, 3000)
			w.RunUntil(up+" and "+down, 2*time.Minute, func() bool { return commands.Complete() && telemetry.Complete() })
			w.Run(5 * time.Second)
			// D9: nor is a healthy link with nothing to send worth a warning.
			if a, b := w.A.Status(), w.B.Status(); !w.Up() || a.TX.Retransmits == 0 || b.TX.Retransmits > 0 || len(a.Warnings)+len(b.Warnings) > 0 {
				t.Errorf("%s and %s: %s, %q\n%s, %q", up, down, w.A, a.Warnings, w.B, b.Warnings)
			}
		}
	}
}

func TestMixesThatCannotWorkAreRefusedWithTheRemedy(t *testing.T) {
	secured := func(key string) string { return "channels: [{security: {" + key + ": /k}}]" }
	for _, c := range []struct {
		send, receive side
		want          string
	}{
		{side{"tc", reliableChannel, 0}, side{"tm", "ocf: false", 0}, "receive.ocf: carries the reports of the reliable channels; set it to true"},
		{side{"aos", "ocf: false", 0}, side{"tc", reliableChannel, 0}, "send.ocf: carries the reports"},
		{side{"uslp", reliableChannel, 0}, side{"tc", "", 0}, "TC frames have no OCF for them; make the other direction tm"},
		{side{"tm", reliableChannel, 0}, side{"uslp", "", 0}, "TM has no retransmission"},
		{side{"tm", "channels: [{id: 8}]", 0}, side{"tc", "", 0}, "0 to 7"},
		{side{"tm", "frame_length: 2049", 0}, side{"tc", "", 0}, "2048"},
		{side{"tc", "max_frame_length: 1025", 0}, side{"tm", "", 0}, "1024"},
		{side{"tc", "fecf: crc32", 0}, side{"tm", "", 0}, "TC has no 32-bit field"},
		{side{"tc", "channels: [{segment_header: false, subchannels: [{id: 1}]}]", 0}, side{"tm", "", 0}, "names the MAP"},
		{side{"tc", "channels: [{resend: true}]", 0}, side{"tm", "", 0}, "resend"},
		{side{"tc", secured("send_key_file"), 0}, side{"tm", secured("receive_key_file"), 0}, "this is also send_key_file"},
	} {
		if _, err := configuredApart(c.send, c.receive); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%v and %v: %v; want %q", c.send, c.receive, err, c.want)
		}
	}
}

func TestFramesOfAnotherVersionAreNamed(t *testing.T) {
	profiles := []string{"tm", "tc", "aos", "uslp", "ngslp"}
	for _, sent := range profiles {
		sender := newLone(t, sent, "scid: 171", encoding)
		for _, expected := range profiles {
			end := newLone(t, expected, "", portsOnly)
			for range 3 {
				sender.offer(packetsRoute, spacePacketOf(1, 50))
				end.receive(sender.drain()...)
			}
			said := end.session.State(end.now).Message + strings.Join(end.status().Warnings, "")
			if named := strings.Contains(said, "these are "+strings.ToUpper(sent)+" frames"); named != (sent != expected) {
				t.Errorf("%s at a %s link: %q", sent, expected, said)
			}
		}
	}
}

// uslpFrame is built from the standard's table: spacecraft 0, channel 0, a CRC-16, and whole packets.
func uslpFrame(mapID, flags byte, count, data, ocf []byte) []byte {
	if ocf != nil {
		flags |= 0x08
	}
	frame := slices.Concat([]byte{0xC0, 0, 0, mapID << 1, 0, 0, flags | byte(len(count))}, count, []byte{0xE0}, data, ocf, []byte{0, 0})
	binary.BigEndian.PutUint16(frame[4:], uint16(len(frame)-1))
	fecf.CRC16.Put(frame)
	return frame
}

// D1: the far end runs COP-1 on the uplink only, and its telemetry is not marked as bypassing it.
func TestTelemetrySharesItsNumberWithAReliableChannel(t *testing.T) {
	ground := newApart(t, side{"uslp", reliableChannel, 0}, side{"uslp", "channels: [{id: 0}]", 0})
	spacecraft := newApart(t, side{"uslp", "channels: [{id: 0}]", 0}, side{"uslp", reliableChannel, 0})
	for i := range 40 {
		ground.receive(uslpFrame(0, 0, []byte{0, byte(i + 77)}, spacePacketOf(1, 20), []byte{1, 0, 0, 0}))
		spacecraft.offer(packetsRoute, spacePacketOf(1, 2000))
		spacecraft.drain()
	}
	if got, sent := len(ground.delivered[packetsRoute]), spacecraft.queue(packetsRoute).next; got != 40 || sent != 40 {
		t.Errorf("the ground took %d of 40 packets, and the spacecraft sent %d", got, sent)
	}
}

// D2: a ground that sends no keep-alives.
func TestTelemetryFlowsBetweenCommands(t *testing.T) {
	command := uslpFrame(0, 0x80, nil, spacePacketOf(1, 20), nil)
	up := func(end *lone) bool { return end.session.State(end.now).Up }
	for name, end := range map[string]*lone{
		"TC":                 newApart(t, side{"tm", "", 0}, side{"tc", "", 0}),
		"keep_alives: false": newLone(t, "uslp", "keep_alives: false"),
	} {
		if end.wait(time.Hour); !up(end) {
			t.Errorf("%s waits to hear", name)
		}
	}
	apart, alike := newApart(t, side{"tm", "", 0}, side{"uslp", "", 0}), newLone(t, "uslp", "")
	for _, end := range []*lone{apart, alike} {
		end.receive(command)
		end.wait(5 * time.Minute)
	}
	if warnings := alike.status().Warnings; !up(apart) || up(alike) || len(warnings) != 1 || !strings.Contains(warnings[0], "uslp.keep_alives") {
		t.Errorf("up: %v with a section of its own, %v without; %q", up(apart), up(alike), warnings)
	}
	apart.receive(newLone(t, "uslp", "").transmit())
	if apart.wait(time.Second); up(apart) {
		t.Error("a far end that does send keep-alives is not missed")
	}
}

// D3: the timeout of a slow uplink follows its own rate.
func TestALopsidedLinkDoesNotFlap(t *testing.T) {
	for _, profile := range []string{"uslp", "aos"} {
		w := groundAndSpacecraft(t, side{profile, "frame_length: 1115", 8e3}, side{profile, "frame_length: 1115", 1e6})
		w.RunUntil("both ends", 10*time.Second, w.Up)
		telemetry := w.B.Offer(packetsRoute, 0, 100, 100)
		for range 400 {
			telemetry.Count++
			if w.Run(100 * time.Millisecond); !w.Up() || !telemetry.Complete() {
				t.Fatalf("%s at %v: %s\n%s", profile, w.Elapsed(), w.A, w.B)
			}
		}
	}
}

// D4: Yamcs reads no CLCW on an idle channel, starts from the number that it reads, and never unlocks.
func TestAFOPThatOnlyListensToRealChannelsStarts(t *testing.T) {
	for _, down := range []side{{"aos", "fecf: crc16", 0}, {"aos", "fecf: crc16", 1e6}, {"tm", "fecf: crc16", 1e6}, {"uslp", "", 0}} {
		end := newApart(t, down, side{"uslp", reliableChannel, 0})
		report := func() (clcw []byte) {
			for range 3 {
				frame := end.session.Transmit(end.now, nil, true)
				if vcid := map[string]func() byte{
					"aos": func() byte { return frame[1] & 63 }, "tm": func() byte { return frame[1] >> 1 & 7 }, "uslp": func() byte { return frame[3] >> 5 },
				}[down.profile]; frame != nil && vcid() == 0 {
					clcw = frame[len(frame)-6 : len(frame)-2]
				}
			}
			return clcw
		}
		for i := range byte(5) {
			if clcw := report(); !bytes.Equal(clcw, []byte{1, 0, 0, i}) {
				t.Fatalf("%v: after %d commands it reports %x", down, i, clcw)
			}
			if end.wait(time.Second); !bytes.Equal(report(), []byte{1, 0, 0, i}) {
				t.Fatalf("%v: the report is not repeated", down)
			}
			end.receive(uslpFrame(0, 0, []byte{i}, spacePacketOf(1, 20), nil))
		}
		end.receive(uslpFrame(0, 0, nil, spacePacketOf(1, 20), nil))
		if warnings := end.status().Warnings; len(end.delivered[packetsRoute]) != 5 || !strings.Contains(strings.Join(warnings, ""), "vcfCountLength") {
			t.Errorf("%v: %d commands, and of a frame without a count: %q", down, len(end.delivered[packetsRoute]), warnings)
		}
	}
}

// D5: the first Unlock is lost on a slow line.
func TestALostUnlockIsRepeatedSoon(t *testing.T) {
	for name, w := range map[string]*sim.World{
		"uslp": world(t, "uslp", reliableChannel, func(link *session.Link) { portsOnly(link); link.RateBps = 4e3 }),
		"tc":   groundAndSpacecraft(t, side{"tc", reliableChannel, 4e3}, side{"tm", "", 1e6}),
	} {
		w.Outage(100 * time.Millisecond)
		w.RunUntil("the first command of "+name, 1500*time.Millisecond, w.A.Offer(packetsRoute, 1, 20, 20).Complete)
	}
}

// otherFARM is FARM-1 from the standard's state table, for channel 0.
type otherFARM struct {
	width               int
	next                byte
	lockout, retransmit bool
	bypassed, lockouts  byte
	packets             [][]byte
}

func (f *otherFARM) take(command bool, number byte, data []byte) {
	switch ahead := int(number - f.next); {
	case command:
		if f.bypassed++; data[0] == 0 {
			f.lockout, f.retransmit = false, false
		} else if !f.lockout {
			f.next, f.retransmit = data[2], false
		}
	case f.lockout:
	case ahead == 0:
		f.next, f.retransmit, f.packets = f.next+1, false, append(f.packets, data)
	case ahead < f.width/2:
		f.retransmit = true
	case 256-ahead > f.width/2:
		f.lockout = true
		f.lockouts++
	}
}

func (f *otherFARM) flags() byte {
	return map[bool]byte{true: 0x20}[f.lockout] | map[bool]byte{true: 0x08}[f.retransmit] | f.bypassed%4<<1
}

// D6, and the defaults of one-way COP-1.
func TestANarrowFARMLosesNothing(t *testing.T) {
	for _, c := range []struct {
		end       *lone
		width     int
		locksOut  bool
		take      func(f *otherFARM, frame []byte)
		telemetry func(f *otherFARM, tick int) []byte
	}{
		{newLone(t, "uslp", "max_frame_length: 40, "+reliableChannel, portsOnly), 126, true, func(f *otherFARM, frame []byte) {
			if countBytes := int(frame[6] & 7); frame[3]>>5 == 0 {
				f.take(frame[6]&0x40 != 0, frame[6+countBytes], frame[8+countBytes:len(frame)-6])
			}
		}, func(f *otherFARM, tick int) []byte {
			return uslpFrame(0, 0x80, binary.BigEndian.AppendUint32(nil, uint32(tick)), nil, []byte{1, 0, f.flags(), f.next})
		}},
		{newApart(t, side{"tc", reliableChannel, 0}, side{"tm", shortTM, 0}), 20, false, func(f *otherFARM, frame []byte) {
			f.take(frame[0]&0x10 != 0, frame[4], frame[5:len(frame)-2])
		}, func(f *otherFARM, _ int) []byte { return tmWithCLCW(0, f.flags(), f.next) }},
	} {
		farm, random := &otherFARM{width: c.width}, rand.New(rand.NewPCG(1, 1))
		var sent [][]byte
		for i := range 400 {
			sent = append(sent, spacePacketOf(packet.APID(i), 20))
		}
		c.end.offer(packetsRoute, sent...)
		for tick := range 1000 {
			c.end.wait(50 * time.Millisecond)
			for _, frame := range c.end.drain() {
				if random.Float64() >= 0.02 {
					c.take(farm, frame)
				}
			}
			c.end.receive(c.telemetry(farm, tick))
		}
		warnings := strings.Join(c.end.status().Warnings, "")
		if !slices.EqualFunc(farm.packets, sent, bytes.Equal) || farm.lockouts > 0 != c.locksOut || strings.Contains(warnings, "`window`") != c.locksOut {
			t.Errorf("width %d: %d of 400 packets, %d lockouts, %q", c.width, len(farm.packets), farm.lockouts, warnings)
		}
	}
}

// D7
func TestOtherEndsMAPsAndLongSpacecraftIDsAreTaken(t *testing.T) {
	end := newLone(t, "uslp", "channels: [{id: 0}]", portsOnly)
	if end.receive(uslpFrame(1, 0x80, nil, spacePacketOf(1, 20), nil)); len(end.delivered[packetsRoute]) != 1 {
		t.Errorf("of MAP 1: delivered %v, dropped %v", end.delivered, end.counters.RX.Dropped)
	}
	const settings = "frame_length: 16, coding: {rs_interleave: 0}, scid: "
	frame := testenv.Unhex(t, "5100 000000 60 0000 0001C0000001 0101") // spacecraft 0x244
	end, other := newLone(t, "aos", settings+"0x244", portsOnly), newLone(t, "aos", settings+"0x344", portsOnly)
	end.offer(packetsRoute, end.inOrder([][]byte{frame})...)
	if other.receive(frame); !bytes.Equal(end.transmit(), frame) || other.counters.RX.Dropped["wrong_spacecraft"] != 1 {
		t.Errorf("dropped %v, and at another spacecraft %v", end.counters.RX.Dropped, other.counters.RX.Dropped)
	}
}

// D8: Dire Wolf sends no frame of under 15 bytes.
func TestKeepAlivesAreLongEnoughForATNC(t *testing.T) {
	for _, profile := range []string{"uslp", "ngslp"} {
		for _, settings := range []string{"", "fecf: none", reliableChannel} {
			if frame := newLone(t, profile, settings).transmit(); len(frame) < 15 {
				t.Errorf("%s {%s}: %x", profile, settings, frame)
			}
		}
	}
}

// D9
func TestAQuietCommandLinkHasNoWarning(t *testing.T) {
	for _, profile := range []string{"uslp", "ngslp", "aos", "tm"} {
		w := world(t, profile, "", func(link *session.Link) { portsOnly(link); link.RateBps /= 100 })
		if w.Run(10 * time.Second); !w.Up() || len(w.A.Status().Warnings) > 0 {
			t.Errorf("%s: %s, %q", profile, w.A, w.A.Status().Warnings)
		}
	}
}

// P14 where only COP-1 can tell.
func TestAGroundThatIsNotHeardSaysSo(t *testing.T) {
	w := groundAndSpacecraft(t, side{"tc", reliableChannel, 64e3}, side{"tm", "", 1e6})
	commands := w.A.Offer(packetsRoute, 5, 20, 20)
	w.RunUntil("the first commands", time.Minute, commands.Complete)
	w.A.Out.Loss, commands.Count = 1, 10
	w.RunUntil("the verdict", 11*time.Second, func() bool { return w.A.Session.State(w.Now).Reason == status.NotHeard })
	w.A.Out.Loss = 0
	w.RunUntil("the other commands", 5*time.Second, func() bool { return commands.Complete() && w.Up() })
}

func TestASpacecraftThatRestartsOpenRepeatsNothingAndHidesNoLoss(t *testing.T) {
	w := groundAndSpacecraft(t, side{"tc", reliableChannel, 64e3}, side{"tm", "", 1e6})
	w.SetPaths(sim.Path{Delay: 100 * time.Millisecond, Loss: 0.03})
	commands := w.A.Offer(packetsRoute, 1<<30, 20, 20)
	for restart := range 60 { // the frames in flight take every place around number 0
		before := commands.Latest
		w.RunUntil("commands", time.Minute, func() bool { return commands.Latest > before+100+restart })
		w.B.Restart()
	}
	commands.Count = commands.Taken + 20
	w.RunUntil("the last command", time.Minute, func() bool { return commands.Latest == commands.Count })
	if lost, a := commands.Count-commands.Delivered, w.A.Status(); int(a.TX.Dropped["unconfirmed"]) < lost || a.DataLink.Protected[0].COP1.Resyncs != 60 {
		t.Errorf("%d lost; %v, %+v", lost, a.TX.Dropped, a.DataLink.Protected[0].COP1)
	}
}

// P15 where each direction has a section of its own.
func TestAnEchoIsNoPeerOfDirectionsThatDifferOnlyInSettings(t *testing.T) {
	for _, c := range [][3]string{
		{"uslp", "", ""}, {"uslp", reliableChannel, ""}, {"uslp", "", reliableChannel}, {"uslp", reliableChannel, reliableChannel},
		{"ngslp", reliableChannel, reliableChannel}, {"aos", "", ""}, {"tm", "", ""},
	} {
		w := groundAndSpacecraft(t, side{c[0], c[1], 64e3}, side{c[0], c[2], 1e6})
		w.B.Stop()
		w.A.Out.Echo = 1
		w.Run(time.Second)
		for range 100 {
			if w.Run(100 * time.Millisecond); w.A.Session.State(w.Now).Reason != status.Echo {
				t.Fatalf("%v at %v: %+v", c, w.Elapsed(), w.A.Session.State(w.Now))
			}
		}
		w.B.Restart()
		w.RunUntil("both ends", 10*time.Second, w.Up)
		forth, back := w.A.Offer(packetsRoute, 300, 20, 20), w.B.Offer(packetsRoute, 300, 21, 21)
		w.RunUntil("the packets", time.Minute, func() bool { return forth.Complete() && back.Complete() })
	}
}

// P14 likewise.
func TestADirectionOfItsOwnLearnsThatItIsNotHeard(t *testing.T) {
	for _, c := range [][3]string{{"uslp", "", ""}, {"uslp", reliableChannel, ""}, {"ngslp", "", reliableChannel}, {"aos", "", ""}} {
		w := groundAndSpacecraft(t, side{c[0], c[1], 64e3}, side{c[0], c[2], 1e6})
		w.Run(2 * time.Second)
		w.A.Out.Loss = 1
		w.A.Offer(packetsRoute, 1, 20, 20)
		w.RunUntil(fmt.Sprint("the verdict on ", c), 11*time.Second, func() bool { return w.A.Session.State(w.Now).Reason == status.NotHeard })
		w.A.Out.Loss = 0
		w.RunUntil("both ends", 5*time.Second, w.Up)
	}
}
