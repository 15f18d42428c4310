package input

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"slices"

	"github.com/google/gopacket/layers"
	"spacegw/internal/status"
)

const (
	udpHeaderBytes = 8
	// maxUnfinished datagrams wait for fragments, each for at most fragmentPatience others.
	maxUnfinished    = 32
	fragmentPatience = 4096
)

// captureRecords gives the UDP payloads of a capture, and the frames of `spacegw capture`.
type captureRecords struct {
	capture    *Capture
	port       uint16 // or 0 for any
	dropped    status.Drops
	unfinished []*reassembly
	fragments  int
}

func (r *captureRecords) next() ([]byte, Flow, error) {
	for {
		p, err := r.capture.Next()
		if errors.Is(err, ErrCut) {
			r.dropped.Count("cut_by_end_of_file")
			err = io.EOF
		}
		switch {
		case err != nil:
			r.dropped.Add("missing_fragment", uint64(len(r.unfinished)))
			return nil, Flow{}, err
		case p.Partial:
			r.dropped.Count("captured_in_part")
		case p.LinkType >= firstPrivate && p.LinkType <= lastPrivate:
			return p.Data, Flow{LinkType: p.LinkType, Interface: p.Interface}, nil
		default:
			udp, source, destination := r.udpOf(p.Datagram())
			if len(udp) <= udpHeaderBytes {
				continue
			}
			flow := Flow{Source: source, Destination: netip.AddrPortFrom(destination, binary.BigEndian.Uint16(udp[2:])), Interface: p.Interface}
			if r.port == 0 || r.port == flow.Destination.Port() {
				return udp[udpHeaderBytes:], flow, nil
			}
		}
	}
}

// fragment is a part of an IP datagram's payload, or all of it.
type fragment struct {
	datagramKey
	offset int
	more   bool
	data   []byte
}

type datagramKey struct {
	source, destination netip.Addr
	id                  uint32
}

// udpOf returns the UDP datagram that an IP datagram holds or completes, or nil.
func (r *captureRecords) udpOf(ip []byte) (udp []byte, source, destination netip.Addr) {
	var f fragment
	var protocol layers.IPProtocol
	switch {
	case len(ip) == 0:
		return nil, source, destination
	case ip[0]>>4 == 4:
		f, protocol = parseIPv4(ip)
	default:
		f, protocol = parseIPv6(ip)
	}
	if protocol != layers.IPProtocolUDP {
		return nil, source, destination
	}
	if f.more || f.offset > 0 {
		f.data = r.reassemble(f)
	}
	return f.data, f.source, f.destination
}

func parseIPv4(ip []byte) (fragment, layers.IPProtocol) {
	place := binary.BigEndian.Uint16(ip[6:])
	return fragment{
		datagramKey{netip.AddrFrom4([4]byte(ip[12:])), netip.AddrFrom4([4]byte(ip[16:])), uint32(binary.BigEndian.Uint16(ip[4:]))},
		8 * int(place&0x1FFF), place&0x2000 != 0, ip[min(4*int(ip[0]&15), len(ip)):],
	}, layers.IPProtocol(ip[9])
}

func parseIPv6(ip []byte) (fragment, layers.IPProtocol) {
	f := fragment{datagramKey: datagramKey{source: netip.AddrFrom16([16]byte(ip[8:])), destination: netip.AddrFrom16([16]byte(ip[24:]))}}
	protocol := layers.IPProtocol(ip[6])
	for f.data = ip[ipv6HeaderBytes:]; len(f.data) >= 8; {
		length := 8
		switch protocol {
		case layers.IPProtocolIPv6HopByHop, layers.IPProtocolIPv6Routing, layers.IPProtocolIPv6Destination:
			length += 8 * int(f.data[1])
		case layers.IPProtocolIPv6Fragment:
			place := binary.BigEndian.Uint16(f.data[2:])
			f.offset, f.more, f.id = int(place&^7), place&1 != 0, binary.BigEndian.Uint32(f.data[4:])
		default:
			return f, protocol
		}
		protocol, f.data = layers.IPProtocol(f.data[0]), f.data[min(length, len(f.data)):]
	}
	return f, protocol
}

type reassembly struct {
	datagramKey
	data        []byte
	have        [(1<<16 + 1<<16) / 8]bool // each eight bytes
	units       int                       // of have that are set
	length, age int                       // length is 0 until the last fragment has come
}

// reassemble returns the payload that a fragment completes, or nil.
func (r *captureRecords) reassemble(f fragment) []byte {
	r.fragments++
	i := slices.IndexFunc(r.unfinished, func(a *reassembly) bool {
		return a.datagramKey == f.datagramKey && r.fragments-a.age < fragmentPatience
	})
	if i < 0 {
		if len(r.unfinished) == maxUnfinished {
			r.unfinished = slices.Delete(r.unfinished, 0, 1)
			r.dropped.Count("missing_fragment")
		}
		i, r.unfinished = len(r.unfinished), append(r.unfinished, &reassembly{datagramKey: f.datagramKey, age: r.fragments})
	}
	a, end := r.unfinished[i], f.offset+min(len(f.data), 1<<16)
	a.data = append(a.data, make([]byte, max(0, end-len(a.data)))...)
	copy(a.data[f.offset:], f.data)
	for unit := f.offset / 8; unit < (end+7)/8; unit++ {
		if !a.have[unit] {
			a.have[unit], a.units = true, a.units+1
		}
	}
	if !f.more {
		a.length = end
	}
	if a.length != len(a.data) || a.units != (a.length+7)/8 {
		return nil
	}
	r.unfinished = slices.Delete(r.unfinished, i, i+1)
	return a.data
}
