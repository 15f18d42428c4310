package mux

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"time"
)

const (
	macBytes      = 6
	pairBytes     = 2 * macBytes
	ethernetBytes = pairBytes + 2
	tokenBytes    = 2
	typeIPv4      = 0x0800
	typeIPv6      = 0x86DD

	addressSlots = 1024
	// refreshPackets is how often a header goes whole anyway, for those who only listen.
	refreshPackets = 16
	// Without ARQ, a restart of the peer goes unnoticed. So a frame from it vouches
	// only for so many frames to it, and for so long.
	trustedPackets = 8
	trustedTime    = 10 * time.Second
)

// Addresses lets one channel leave out the Ethernet addresses that both ends know.
//
// A token stands for them. Its top 15 bits are the low bits of the CRC-32 of the two
// addresses, the smaller first, and its lowest bit is set if the destination is the
// larger. So it means the same whatever was lost. It is sent only where the peer has
// shown that it knows the pair by using it, or where ARQ will have told it first.
type Addresses struct {
	slots [addressSlots]pair
	// SavedBytes counts the header bytes that were left out.
	SavedBytes uint64
}

// pair is two addresses that talk to each other.
type pair struct {
	sorted [pairBytes]byte
	hash   uint16
	used   bool

	shared       bool // the peer knows the pair, or will before the next frame reaches it
	trusted      uint8
	untilRefresh uint8
	heardAt      time.Time
}

// Forget says that the peer may have lost what it knew.
func (a *Addresses) Forget() {
	for i := range a.slots {
		a.slots[i].shared, a.slots[i].trusted = false, 0
	}
}

// learn returns the entry and the token of a frame's addresses.
func (a *Addresses) learn(frame []byte) (*pair, uint16) {
	low, high, swapped := frame[:macBytes], frame[macBytes:pairBytes], uint16(0)
	if bytes.Compare(low, high) > 0 {
		low, high, swapped = high, low, 1
	}
	hash := uint16(crc32.Update(crc32.ChecksumIEEE(low), crc32.IEEETable, high)) & 0x7FFF
	fresh := pair{hash: hash, used: true}
	copy(fresh.sorted[:], low)
	copy(fresh.sorted[macBytes:], high)
	p := &a.slots[hash%addressSlots]
	if !p.used || p.sorted != fresh.sorted {
		*p = fresh
	}
	return p, hash<<1 | swapped
}

// shorten appends a frame's SDU to dst.
func (a *Addresses) shorten(now time.Time, dst, frame []byte, reliable bool) (function, []byte) {
	if len(frame) < ethernetBytes {
		return wholeEthernet, append(dst, frame...)
	}
	p, token := a.learn(frame)
	known := reliable && p.shared || p.trusted > 0 && now.Sub(p.heardAt) < trustedTime
	if !known || p.untilRefresh == 0 {
		p.shared, p.untilRefresh = p.shared || reliable, refreshPackets-1
		return wholeEthernet, append(dst, frame...)
	}
	p.untilRefresh--
	p.trusted -= min(p.trusted, 1)
	kind, rest := shortEthernet, frame[pairBytes:]
	if implied := ipEtherType(frame[ethernetBytes:]); implied != 0 && implied == binary.BigEndian.Uint16(rest) {
		kind, rest = shortIP, frame[ethernetBytes:]
	}
	a.SavedBytes += uint64(len(frame) - len(rest) - tokenBytes)
	return kind, append(binary.BigEndian.AppendUint16(dst, token), rest...)
}

// restore appends an SDU's frame to dst, or gives the reason to drop it.
func (a *Addresses) restore(now time.Time, dst []byte, kind function, sdu []byte) (frame []byte, fault string) {
	if kind != wholeEthernet {
		if len(sdu) < tokenBytes || kind == shortIP && ipEtherType(sdu[tokenBytes:]) == 0 {
			return dst, "bad_mux"
		}
		token := binary.BigEndian.Uint16(sdu)
		p := &a.slots[token>>1%addressSlots]
		if !p.used || p.hash != token>>1 {
			return dst, "unknown_addresses"
		}
		destination := macBytes * int(token&1)
		dst = append(dst, p.sorted[destination:][:macBytes]...)
		dst = append(dst, p.sorted[macBytes-destination:][:macBytes]...)
		if sdu = sdu[tokenBytes:]; kind == shortIP {
			dst = binary.BigEndian.AppendUint16(dst, ipEtherType(sdu))
		}
	}
	if dst = append(dst, sdu...); len(dst) < ethernetBytes {
		return dst, "bad_mux"
	}
	p, _ := a.learn(dst)
	p.trusted, p.heardAt = trustedPackets, now
	return dst, ""
}

// ipEtherType is the EtherType that a datagram's version implies, or 0.
func ipEtherType(datagram []byte) uint16 {
	switch {
	case len(datagram) >= ipv4Bytes && datagram[0]>>4 == 4:
		return typeIPv4
	case len(datagram) >= ipv6Bytes && datagram[0]>>4 == 6:
		return typeIPv6
	default:
		return 0
	}
}
