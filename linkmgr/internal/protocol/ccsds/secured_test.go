package ccsds_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/testkit/testenv"
	"spacegw/linkmgr/internal/protocol/ccsds"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

// securedSPI marks the start of a security header in the frames of these tests.
var securedSPI = []byte{0xA5, 0xC3}

func securedKey(side byte) []byte { return bytes.Repeat([]byte{0x10 + side}, 32) }

func securedKeyFile(t *testing.T, key []byte) string {
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, fmt.Appendf(nil, "%x", key), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// securedStations makes two ends whose channel 0 has SDLS. It takes further keys of the
// protocol's section, of the channel and of its `security`.
func securedStations(t *testing.T, protocol, linkKeys, channelKeys, securityKeys string) (stations [2]sim.Station) {
	paths := [2]string{securedKeyFile(t, securedKey(0)), securedKeyFile(t, securedKey(1))}
	for side := range stations {
		stations[side] = sim.Station{Profile: ccsds.Profile(protocol), Settings: fmt.Sprintf(
			"{channels: [{id: 0, security: {send_key_file: %q, receive_key_file: %q, spi: 0x%x, %s}, %s}], %s}",
			paths[side], paths[1-side], securedSPI, securityKeys, channelKeys, linkKeys)}
	}
	return stations
}

// eachSecuredLink has no FECF, so that only SDLS stands between a changed frame and the host.
func eachSecuredLink(t *testing.T, run func(t *testing.T, stations [2]sim.Station)) {
	for _, c := range []struct{ protocol, linkKeys, channelKeys string }{
		{"uslp", "", ""}, {"uslp", "", "reliable: true"}, {"ngslp", "", ""}, {"ngslp", "", "reliable: true"},
		{"aos", "frame_length: 128, coding: {rs_interleave: 0}", ""},
	} {
		for _, mode := range []string{"mode: encrypt", "mode: authenticate"} {
			t.Run(strings.Join([]string{c.protocol, c.channelKeys, mode}, " "), func(t *testing.T) {
				stations := securedStations(t, c.protocol, "fecf: none, "+c.linkKeys, c.channelKeys, mode)
				for i := range stations {
					stations[i].Adjust = func(link *session.Link) { link.RateBps = 0 }
				}
				run(t, stations)
			})
		}
	}
}

// securedFrames collects the secured frames that an end sends.
func securedFrames(end *sim.End) *[][]byte {
	frames := new([][]byte)
	end.OnTransmit = func(_ time.Time, frame []byte) {
		if bytes.Contains(frame[:min(len(frame), 14)], securedSPI) {
			*frames = append(*frames, slices.Clone(frame))
		}
	}
	return frames
}

// securedSendSingly gives each packet a frame of its own.
func securedSendSingly(w *sim.World, flow *sim.Flow, packets int) {
	for range packets {
		flow.Count++
		w.RunUntil("a packet", time.Minute, flow.Complete)
	}
}

func TestReplayedFramesAreCountedAndNeverDelivered(t *testing.T) {
	eachSecuredLink(t, func(t *testing.T, stations [2]sim.Station) {
		w := sim.New(t, stations[:]...)
		frames, flow := securedFrames(w.A), w.A.Offer(sim.Ethernet, 0, 60, 60)
		securedSendSingly(w, flow, 300) // COP-1's numbers come round, so that it would take an old frame
		for _, when := range []string{"at once", "after the receiver was killed"} {
			for _, frame := range *frames {
				w.B.Inject(frame)
			}
			if drops := w.B.Counters.RX.Dropped; drops["replayed"] != 300 || flow.Delivered != 300 {
				t.Fatalf("%s: %d delivered, drops %v", when, flow.Delivered, drops)
			}
			w.Run(6 * time.Second)
			w.B.Restart()
		}
		w.Run(3 * time.Second)
		securedSendSingly(w, flow, 3)
	})
}

func TestAlteredFramesAreCountedAndNeitherDeliveredNorAcknowledged(t *testing.T) {
	eachSecuredLink(t, func(t *testing.T, stations [2]sim.Station) {
		w := sim.New(t, stations[:]...)
		flow := w.A.Offer(sim.Ethernet, 0, 60, 60)
		securedSendSingly(w, flow, 1)
		frames := securedFrames(w.A)
		w.A.Out.Loss = 1
		flow.Count++
		w.RunUntil("a frame to hold back", time.Minute, func() bool { return len(*frames) > 0 })
		frame := (*frames)[0]
		protectedBytes := len(frame)
		if strings.Contains(stations[0].Settings, "reliable") {
			protectedBytes -= 4 // the OCF
		}
		for bit := range 8 * protectedBytes {
			altered, before := slices.Clone(frame), w.B.Counters.RX.Dropped.Total()
			altered[bit/8] ^= 0x80 >> (bit % 8)
			if w.B.Inject(altered); flow.Delivered != 1 || len(w.B.Received) > 0 || w.B.Counters.RX.Dropped.Total() != before+1 {
				t.Fatalf("bit %d: %d delivered, drops %v", bit, flow.Delivered, w.B.Counters.RX.Dropped)
			}
		}
		// Had one of them moved the FARM or the replay counter on, this would be refused.
		if w.B.Inject(frame); !flow.Complete() {
			t.Errorf("the true frame was refused: %v", w.B.Counters.RX.Dropped)
		}
	})
}

func TestFramesUnderAWrongKeyAreCountedAndExplained(t *testing.T) {
	eachSecuredLink(t, func(t *testing.T, stations [2]sim.Station) {
		w := sim.New(t, stations[0], stations[0])
		frames, flow := securedFrames(w.A), w.A.Offer(sim.Ethernet, 0, 60, 60)
		for range 10 {
			flow.Count++
			w.Run(time.Second)
		}
		link := w.B.Status()
		if failed := int(link.RX.Dropped["auth_failed"]); flow.Delivered != 0 || failed != len(*frames) || failed < 5 {
			t.Errorf("%d frames sent, %d packets delivered, drops %v", len(*frames), flow.Delivered, link.RX.Dropped)
		}
		if !strings.Contains(strings.Join(link.Warnings, "\n"), "receive_key_file") {
			t.Errorf("warnings %q", link.Warnings)
		}
	})
}

func TestASecuredChannelRefusesPlainFrames(t *testing.T) {
	for _, protocol := range reliableProtocols {
		w := sim.New(t, sim.Station{Profile: ccsds.Profile(protocol)}, securedStations(t, protocol, "", "", "")[1])
		flow := w.A.Offer(sim.Ethernet, 100, 18, 1514)
		if w.Run(5 * time.Second); flow.Taken != 100 || flow.Delivered != 0 || w.B.Counters.RX.Dropped["unknown_spi"] == 0 {
			t.Errorf("%s: %d of %d delivered, drops %v", protocol, flow.Delivered, flow.Taken, w.B.Counters.RX.Dropped)
		}
	}
}

func TestTheDataFieldHeaderIsEncryptedAndCommandsAreNot(t *testing.T) {
	stations := securedStations(t, "uslp", "fecf: none", "reliable: true", "mask: standard")
	w := sim.New(t, stations[:]...)
	var commands []string
	var sealed []byte
	w.A.OnTransmit = func(_ time.Time, frame []byte) {
		const bypassAndControl, countLength, ocfBytes = 0xC0, 0x07, 4
		if flags := frame[6] & bypassAndControl; flags == bypassAndControl {
			commands = append(commands, fmt.Sprintf("%x", frame[7+frame[6]&countLength:len(frame)-ocfBytes]))
		} else if flags == 0 && bytes.HasPrefix(frame[11:], securedSPI) { // behind a count of four bytes
			sealed = slices.Clone(frame[:len(frame)-ocfBytes])
		}
	}
	packet := testenv.Unhex(t, "ffffffffffff 020000000001 88b5 0102")
	w.A.Send(sim.Ethernet, packet)
	w.RunUntil("the packet", time.Minute, func() bool { return len(w.B.Received[sim.Ethernet]) == 1 })
	if got := slices.Compact(commands); !slices.Equal(got, []string{"e100", "e1820081"}) {
		t.Errorf("commands %q", got)
	}
	block, _ := aes.NewCipher(securedKey(0))
	gcm, _ := cipher.NewGCM(block)
	additional := slices.Concat(make([]byte, 11), securedSPI, make([]byte, 12)) // VC 0 and MAP 0
	field, err := gcm.Open(nil, sealed[13:25], sealed[25:], additional)
	if want := slices.Concat([]byte{0xE0, 0xFD, 18}, packet); err != nil || !bytes.Equal(field, want) {
		t.Errorf("data field %x, want %x: %v", field, want, err)
	}
}

func TestNoIVIsRepeatedByResendsRestartsOrAFullDisk(t *testing.T) {
	stations := securedStations(t, "uslp", "max_frame_length: 200", "reliable: true", "first_iv: '000000000000000000000001', reserve_ivs: 50")
	w := sim.New(t, stations[:]...)
	w.SetPaths(sim.Path{Delay: 20 * time.Millisecond, Loss: 0.05})
	frames, flow := securedFrames(w.A), w.A.Offer(sim.Ethernet, 1<<30, 60, 100)
	flows := func() {
		before := flow.Delivered
		w.RunUntil("more packets", time.Minute, func() bool { return flow.Delivered > before+100 })
	}
	for round := range 4 {
		flows()
		w.A.Store.Fault = errors.New("no space left on device")
		if w.Run(5 * time.Second); round%2 == 0 {
			w.A.Restart()
		}
		before := len(*frames)
		if w.Run(5 * time.Second); len(*frames) != before || !strings.Contains(w.A.Session.State(w.Now).Message, "no space left") {
			t.Fatalf("on a full disk: %d frames sent, state %+v", len(*frames)-before, w.A.Session.State(w.Now))
		}
		w.A.Store.Fault = nil
		flows()
		w.A.Restart()
	}
	var last []byte
	for _, frame := range *frames {
		iv := frame[13:25]
		if bytes.Compare(iv, last) <= 0 {
			t.Fatalf("IV %x after %x", iv, last)
		}
		last = iv
	}
}

func TestSDLSVectorsThroughASession(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		Frames []struct {
			Name     string
			Key, Hex testenv.Hex
			SPI      int
		}
	}](t, "ccsds/sdls.json")
	links := map[string]struct{ protocol, linkKeys string }{
		"USLP variable, no count":                       {"uslp", ""},
		"USLP sequence-controlled, OCF, Ethernet frame": {"uslp", ""},
		"USLP fixed, insert zone, no FECF":              {"uslp", "frame_length: 59, insert_zone: 4, fecf: none"},
		"AOS plain header":                              {"aos", "frame_length: 52, fecf: crc16"},
		"AOS with FHEC, insert zone, OCF":               {"aos", "frame_length: 55, fecf: crc16, fhec: true, insert_zone: 2, ocf: true"},
	}
	for _, v := range vectors.Frames {
		link, ok := links[v.Name]
		if !ok {
			continue
		}
		delete(links, v.Name)
		vcid := v.Hex[1] & 0x3F
		if link.protocol == "uslp" {
			vcid = v.Hex[2]&7<<3 | v.Hex[3]>>5
		}
		w := sim.New(t, sim.Station{
			Profile: ccsds.Profile(link.protocol),
			Settings: fmt.Sprintf("{channels: [{id: %d, security: {receive_key_file: %q, spi: %d, mask: standard}}], %s}",
				vcid, securedKeyFile(t, v.Key), v.SPI, link.linkKeys),
			Adjust: func(link *session.Link) {
				link.Mode, link.Sends, link.Layer = session.Decoding, false, session.FrameLayer
			},
		})
		w.B.Inject(v.Hex)
		if got := w.B.Status(); got.DataLink.Protected[0].SDLS.AcceptedFrames != 1 || got.RX.Frames != 1 {
			t.Errorf("%s: drops %v", v.Name, got.RX.Dropped)
		}
	}
	if len(links) > 0 {
		t.Errorf("no vectors for %v", links)
	}
}
