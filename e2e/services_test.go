package e2e

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"spacegw/encap/fecf"
	"spacegw/encap/ngslp"
	"spacegw/encap/packet"
	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// The services of the NGSLP draft's Annex A, between programs on two hosts.

// serviceLink is a link whose port n, chosen by selectors[n], takes datagrams at UDP port
// 5000+n of side A and gives them to port 6000+n of side B.
type serviceLink struct {
	*rig.Pair
	t   *testing.T
	in  []net.Conn
	out []net.PacketConn
}

func connectService(t *testing.T, protocol, rate, settings string, selectors ...string) *serviceLink {
	link := rig.Link{Protocol: protocol, Keys: fmt.Sprintf("%s, rate: %s, %s: {%s}", patientTimeout, rate, protocol, settings)}
	a, b := rig.Hosts(t)
	s := &serviceLink{t: t}
	var inputs, outputs string
	for n, selector := range selectors {
		inputs += fmt.Sprintf("{type: udp, local: '127.0.0.1:%d', %s}, ", 5000+n, selector)
		outputs += fmt.Sprintf("{type: udp, remote: '127.0.0.1:%d', %s}, ", 6000+n, selector)
		s.out = append(s.out, b.ListenUDP(fmt.Sprint("127.0.0.1:", 6000+n)))
	}
	link.SideKeys = [2]string{"ports: [" + inputs + "]", "ports: [" + outputs + "]"}
	s.Pair = rig.Join(a, b, link)
	for n := range selectors {
		a.WaitListening("udp", 5000+n)
		s.in = append(s.in, a.Dial("udp", fmt.Sprint("127.0.0.1:", 5000+n)))
	}
	return s
}

func (s *serviceLink) send(port int, datagram []byte) {
	s.t.Helper()
	_, err := s.in[port].Write(datagram)
	rig.Must(s.t, err)
}

func (s *serviceLink) expect(port int, want []byte) {
	s.t.Helper()
	got := make([]byte, 1<<16)
	rig.Must(s.t, s.out[port].SetReadDeadline(time.Now().Add(rig.Patience)))
	n, _, err := s.out[port].ReadFrom(got)
	rig.Must(s.t, err)
	if !bytes.Equal(got[:n], want) {
		s.t.Fatalf("port %d gave %d bytes %.20X, want %d bytes %.20X", port, n, got[:n], len(want), want)
	}
}

func (s *serviceLink) carry(port int, datagram []byte) {
	s.t.Helper()
	s.send(port, datagram)
	s.expect(port, datagram)
}

// packetsOn is how many packets side B has had on a virtual channel.
func (s *serviceLink) packetsOn(vcid int) (packets uint64) {
	for _, c := range s.GatewayB.Link(rig.LinkName).DataLink.Channels {
		if c.VCID == vcid {
			packets += c.Packets
		}
	}
	return packets
}

func serviceData(length int) []byte {
	data := make([]byte, length)
	_, _ = rand.NewChaCha8([32]byte{byte(length)}).Read(data) // It cannot fail.
	return data
}

func servicePacket(apid packet.APID, dataBytes int) []byte {
	header := packet.SpaceHeader{APID: apid, Segment: packet.Unsegmented, DataBytes: dataBytes}
	return append(header.Append(nil), serviceData(dataBytes)...)
}

func forBothFormats(t *testing.T, test func(t *testing.T, protocol string)) {
	t.Parallel()
	for _, protocol := range []string{"ngslp", "uslp"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			test(t, protocol)
		})
	}
}

func TestEncapsulationService(t *testing.T) {
	forBothFormats(t, func(t *testing.T, protocol string) {
		s := connectService(t, protocol, "unpaced", "channels: [{id: 0}, {id: 1, subchannels: [{id: 0, protocol_id: ltp}, {id: 1, protocol_id: bundle}]}]",
			"channel: 1, subchannel: 0", "channel: 1, subchannel: 1")
		s.carry(0, []byte("an LTP segment"))
		s.carry(1, serviceData(30000))
		s.A.Ping(rig.AddressB)
	})
}

func TestPathService(t *testing.T) {
	forBothFormats(t, func(t *testing.T, protocol string) {
		s := connectService(t, protocol, "unpaced", "channels: [{id: 0}, {id: 1, carries: packets}, {id: 2, apids: [800-830]}]", "")
		s.carry(0, servicePacket(11, 100))
		s.carry(0, servicePacket(803, 9000))
		s.carry(0, servicePacket(804, 1))
		if one, two, apids := s.packetsOn(1), s.packetsOn(2), s.GatewayB.Link(rig.LinkName).APIDs; one != 1 || two != 2 || len(apids) != 3 {
			t.Errorf("%d packets on channel 1 and %d on channel 2; by APID %+v", one, two, apids)
		}
	})
}

func TestMultiplexingService(t *testing.T) {
	forBothFormats(t, func(t *testing.T, protocol string) {
		s := connectService(t, protocol, "unpaced", "frame_length: 200, channels: [{id: 4, carries: [ethernet, packets]}]", "")
		s.send(0, servicePacket(5, 3000))
		s.A.Ping(rig.AddressB)
		s.expect(0, servicePacket(5, 3000))
		if channels := s.GatewayB.Link(rig.LinkName).DataLink.Channels; len(channels) != 1 || channels[0].Packets < 4 {
			t.Errorf("channels: %+v", channels)
		}
	})
}

func TestDSCPSteersToAChannel(t *testing.T) {
	forBothFormats(t, func(t *testing.T, protocol string) {
		s := connectService(t, protocol, "unpaced", "channels: [{id: 0}, {id: 1, dscp: [46], priority: 1}]")
		s.A.Ping(rig.AddressB)
		plain := s.packetsOn(1)
		s.A.Ping(rig.AddressB, "-Q", fmt.Sprint(46<<2))
		if marked := s.packetsOn(1); plain != 0 || marked < 3 {
			t.Errorf("channel 1 had %d packets after plain pings and %d after marked ones", plain, marked)
		}
	})
}

func TestVirtualChannelAccessService(t *testing.T) {
	forBothFormats(t, func(t *testing.T, protocol string) {
		pair := rig.Connect(t, rig.Link{Protocol: protocol, Keys: fmt.Sprintf(
			"%s, ports: [{type: tcp, listen: '127.0.0.1:5000'}], %s: {frame_length: 500, channels: [{id: 0}, {id: 1, carries: octets, reliable: true}]}",
			patientTimeout, protocol)})
		var ends []net.Conn
		for _, host := range []*rig.Host{pair.A, pair.B} {
			host.WaitListening("tcp", 5000)
			ends = append(ends, host.Dial("tcp", "127.0.0.1:5000"))
			rig.Must(t, ends[len(ends)-1].SetDeadline(time.Now().Add(rig.Patience)))
		}
		// Once a byte from B's client has crossed, B's port has that client.
		_, err := ends[1].Write([]byte{1})
		rig.Must(t, err)
		pair.GatewayA.WaitLink(rig.LinkName, "the first byte", func(l status.Link) bool {
			return slices.ContainsFunc(l.DataLink.Channels, func(c status.VirtualChannel) bool { return c.VCID == 1 && c.Packets > 0 })
		})
		stream, got := serviceData(50001), make([]byte, 50001)
		_, err = ends[0].Write(stream)
		rig.Must(t, err)
		if _, err = io.ReadFull(ends[1], got); err != nil || !bytes.Equal(got, stream) {
			t.Errorf("the stream did not arrive as it was sent: %v", err)
		}
	})
}

// readyMadeFrame is an NGSLP frame as a guest would build it.
func readyMadeFrame(scid uint16, vcid uint8) []byte {
	frame := serviceData(100)
	ngslp.Header{SCID: scid, VCID: vcid, FrameBytes: len(frame)}.Put(frame)
	fecf.CRC32.Put(frame)
	return frame
}

func TestVirtualChannelDataUnitService(t *testing.T) {
	t.Parallel()
	s := connectService(t, "ngslp", "unpaced", "scid: 42, channels: [{id: 0}, {id: 5, carries: frames}]", "channel: 5")
	s.send(0, readyMadeFrame(0, 5))
	s.expect(0, readyMadeFrame(42, 5))
}

func TestMasterChannelService(t *testing.T) {
	t.Parallel()
	s := connectService(t, "ngslp", "unpaced", "scid: 42, master_channels: [77]", "carries: frames")
	s.send(0, readyMadeFrame(78, 0))
	s.carry(0, readyMadeFrame(77, 0))
	s.A.Ping(rig.AddressB)
	if dropped := s.GatewayA.Link(rig.LinkName).TX.Dropped; dropped["unfit_frame"] != 1 {
		t.Errorf("the frame of an unlisted spacecraft is not among the drops: %v", dropped)
	}
}

func TestInsertServiceOvertakesBulkData(t *testing.T) {
	t.Parallel()
	for protocol, settings := range map[string]string{"ngslp": "max_frame_length: 200", "uslp": "frame_length: 200, insert_zone: 5"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			// The line needs over two minutes for the one packet, which is longer than the test waits.
			s := connectService(t, protocol, "4000", settings+", insert_service: true, channels: [{id: 0}, {id: 1, carries: packets, priority: 9}]",
				"channel: 1", "carries: insert")
			s.send(0, servicePacket(1, 65000))
			s.GatewayB.WaitLink(rig.LinkName, "the bulk to begin", func(l status.Link) bool {
				return slices.ContainsFunc(l.DataLink.Channels, func(c status.VirtualChannel) bool { return c.VCID == 1 })
			})
			s.carry(1, []byte("abort"))
			if s.packetsOn(1) != 0 {
				t.Error("the bulk came first")
			}
		})
	}
}

func TestShortestCommandsAreSentToASilentSpacecraft(t *testing.T) {
	t.Parallel()
	for protocol, c := range map[string]struct{ settings, want string }{
		"ngslp": {"fecf: none, channels: [{id: 1, carries: messages, count_length: 0}]", "\xD0\x00\x06\x04\x01\x50\xA5"},
		"uslp":  {"channels: [{id: 1, carries: messages, truncated_length: 6}]", "\xC0\x02\xA8\x21\xE5\xA5"},
	} {
		host := rig.NewHost(t, "ground")
		radio := host.ListenUDP("127.0.0.1:7001")
		commands := filepath.Join(t.TempDir(), "commands")
		rig.Must(t, os.WriteFile(commands, []byte{0, 0, 0, 1, 0xA5}, 0o600))
		host.Gateway(fmt.Sprintf("links: [{name: up, protocol: %s, layer: frame, modem: {type: udp, remote: '127.0.0.1:7001'},"+
			" ports: [{type: file, read: %q}], %[1]s: {destination_scid: 42, send_unheard: true, %[3]s}}]", protocol, commands, c.settings))
		rig.Must(t, radio.SetReadDeadline(time.Now().Add(rig.Patience)))
		for frame := make([]byte, 100); ; {
			n, _, err := radio.ReadFrom(frame)
			if rig.Must(t, err); string(frame[:n]) == c.want {
				break
			}
		}
	}
}

// Earth and a rover run COP-1 from end to end, through a hub that only forwards.
func TestFrameRelayService(t *testing.T) {
	forBothFormats(t, func(t *testing.T, protocol string) {
		earth, rover := rig.Hosts(t)
		link := func(name, local, remote, settings, more string) string {
			return fmt.Sprintf("{name: %s, protocol: %s, %s, modem: {%s}, %[2]s: {%[5]s}, %s}",
				name, protocol, patientTimeout, rig.UDPModem(local, remote), settings, more)
		}
		end := func(local, remote, identity, address string) string {
			return "links: [" + link("sat0", local, remote, identity+", accept_scids: [1, 7], channels: [{reliable: true}]",
				"interface: {name: sgw0, addresses: ["+address+"/30]}") + "]"
		}
		hub := earth.Gateway("links: [" +
			link("home", "127.0.0.1:7002", "127.0.0.1:7001", "scid: 1, relay: [{scid: 7, as: destination, link: surface}]", "") + ", " +
			link("surface", rig.WireA+":7003", rig.WireB+":7003", "scid: 1, relay: [{scid: 7, as: source, link: home}]", "") + "]")
		pair := &rig.Pair{
			A: earth, GatewayA: earth.Gateway(end("127.0.0.1:7001", "127.0.0.1:7002", "destination_scid: 7", rig.AddressA)),
			B: rover, GatewayB: rover.Gateway(end(rig.WireB+":7003", rig.WireA+":7003", "scid: 7", rig.AddressB)),
		}
		pair.WaitUp()
		pair.Cross(128 << 10)
		for _, name := range []string{"home", "surface"} {
			if rx := hub.Link(name); rx.RX.Bytes < 128<<10 || rx.DataLink.ForwardedFrames == 0 {
				t.Errorf("%s relayed %d bytes", name, rx.RX.Bytes)
			}
		}
	})
}
