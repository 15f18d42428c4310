package literal

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"time"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/session"
)

const (
	zoneBytes = oisl.PayloadBytes - 4
	sequences = 1024
)

var le = binary.LittleEndian

func wordsOf(length int) int { return (length + 3) &^ 3 }

// packer fills payloads (Table 2-18). Its packets have at least 60 bytes.
type packer struct {
	source   session.Source
	sequence int
	rest     []byte // of the packet that is cut
}

func (p *packer) pack(now time.Time) []byte {
	if len(p.rest) == 0 && !p.source.Pending() {
		return nil
	}
	payload := le.AppendUint32(nil, uint32(0xAB<<24|p.sequence<<14|min(len(p.rest), zoneBytes)))
	p.sequence = (p.sequence + 1) % sequences
	for {
		n := min(len(p.rest), oisl.PayloadBytes-len(payload))
		payload, p.rest = append(append(payload, p.rest[:n]...), make([]byte, wordsOf(n)-n)...), p.rest[n:]
		if len(payload) == oisl.PayloadBytes || !p.source.Pending() {
			return payload
		}
		packet := p.source.Next(now)
		p.rest = le.AppendUint32(bytes.Clone(packet), crc32.ChecksumIEEE(packet))
		payload = le.AppendUint32(payload, uint32(0xCDEF<<16|len(p.rest)))
	}
}

// unpacker puts payloads in order by their numbers, from 0. It cannot follow a restart.
type unpacker struct {
	env      session.Env
	next     int
	held     map[int][]byte
	gapSince time.Time
	packet   []byte
	wanted   int // the packet's length; 0 if none is begun
}

func (u *unpacker) store(now time.Time, payload []byte) {
	sequence := int(le.Uint32(payload) >> 14 & (sequences - 1))
	if (sequence-u.next+sequences)%sequences >= sequences/2 {
		return
	}
	if len(u.held) == 0 {
		u.gapSince = now
	}
	u.held[sequence] = bytes.Clone(payload)
	u.release(now)
}

func (u *unpacker) release(now time.Time) {
	for ; u.held[u.next] != nil; u.next = (u.next + 1) % sequences {
		u.unpack(u.held[u.next])
		delete(u.held, u.next)
		u.gapSince = now
	}
}

func (u *unpacker) giveUpGaps(now time.Time, patience time.Duration) {
	if len(u.held) == 0 || now.Sub(u.gapSince) < patience {
		return
	}
	for ; u.held[u.next] == nil; u.next = (u.next + 1) % sequences {
		u.env.Counters.RX.Dropped.Count("lost_frame")
	}
	u.wanted = 0
	u.release(now)
}

func (u *unpacker) unpack(payload []byte) {
	zone := u.take(payload[4:], int(le.Uint32(payload)&0x3FFF))
	for len(zone) > 0 && le.Uint32(zone)>>16 == 0xCDEF {
		u.packet, u.wanted = nil, int(le.Uint32(zone)&0x3FFF)
		zone = u.take(zone[4:], u.wanted)
	}
}

// take adds up to length bytes to the packet, and returns the rest of the zone.
func (u *unpacker) take(zone []byte, length int) []byte {
	length = min(length, len(zone))
	if u.packet = slices.Concat(u.packet, zone[:length]); u.wanted > 4 && len(u.packet) == u.wanted {
		if end := u.wanted - 4; crc32.ChecksumIEEE(u.packet[:end]) == le.Uint32(u.packet[end:]) {
			u.env.Host.Deliver(route, u.packet[:end])
		}
		u.wanted = 0
	}
	return zone[wordsOf(length):]
}
