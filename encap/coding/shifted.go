package coding

import (
	"bytes"
	"math/bits"

	"spacegw/encap/fecf"
	"spacegw/encap/internal/framesync"
)

// identityBits at a frame's start are the same in all frames of a link, or nearly.
const identityBits = 10

func headOf(data []byte) uint16 {
	if len(data) < 2 {
		return 0
	}
	return (uint16(data[0])<<8|uint16(data[1]))>>(16-identityBits) | 1<<identityBits
}

// isShifted recognises a block that Reed-Solomon has "repaired" although it lies some
// bytes out of place. The code is cyclic, so such a block is a code word but for the bytes
// at one of its ends, which are its neighbour's. d.data holds the candidate, repaired.
func (d *decoder) isShifted(c framesync.Candidate, frame []byte, as reading) bool {
	if d.config.RSInterleave == 0 {
		return false
	}
	// Only the last block still has its parity in d.data.
	earlierParity := (len(c.Data)/d.blockLineBytes - 1) * (d.blockLineBytes - d.blockDataBytes)
	repaired := func(i int) bool {
		if as.mask != nil {
			return d.data[i-earlierParity] != c.Data[i]^as.mask[i]
		}
		return d.data[i-earlierParity] != c.Data[i]
	}
	end, reach := len(c.Data), min(d.blockLineBytes, d.config.RSInterleave*d.config.RSParityBytes/2+len(d.unitMarker))
	if end > d.blockLineBytes {
		// A later block has no head to tell it by, so only a FECF can clear one that is near a marker.
		return (d.hasMarkerNearBlock(c.Data, reach) || repaired(end-1) && d.endsInMarker(c.Data)) && !hasFECF(frame)
	}
	early, late := repaired(0) || repaired(1), repaired(end-2) || repaired(end-1)
	foreign := d.stream == nil && headOf(d.data) != d.lastHead
	switch {
	case early && d.hasMarker(c.Data[:reach]): // the block was cut short, and this is the next one
		return true
	case late && d.hasMarker(c.Data[end-reach:]): // bytes were lost; if at the very end, the repair is right
		return foreign
	}
	// Too few were lost to show a marker, or bytes were added.
	return (early || late) && foreign && d.steadyHeads >= steadyUnits
}

// steadyUnits in a row that begin alike show that the next one will, too.
const steadyUnits = 2

// noteHead records how a good unit begins.
func (d *decoder) noteHead(data []byte) {
	switch head := headOf(data); {
	case head == d.lastHead:
		d.steadyHeads++
	case d.lastHead != 0: // a link whose frames do differ needs a long run
		d.lastHead, d.steadyHeads = head, -8*steadyUnits
	default:
		d.lastHead, d.steadyHeads = head, 1
	}
}

// hasMarker reports whether a marker starts at a whole byte, with few wrong bits.
func (d *decoder) hasMarker(data []byte) bool {
	marker := d.unitMarker
	for at := 0; len(marker) > 0 && at+len(marker) <= len(data); at++ {
		wrong := 0
		for i, b := range marker {
			wrong += bits.OnesCount8(data[at+i] ^ b)
		}
		if wrong <= len(marker)/2 {
			return true
		}
	}
	return false
}

// hasMarkerNearBlock reports whether one is within reach of the start or the end of any block.
func (d *decoder) hasMarkerNearBlock(unit []byte, reach int) bool {
	for edge := 0; edge <= len(unit); edge += d.blockLineBytes {
		if d.hasMarker(unit[max(edge-reach, 0):min(edge+reach, len(unit))]) {
			return true
		}
	}
	return false
}

// endsInMarker reports whether a unit's last bytes are a marker's first.
func (d *decoder) endsInMarker(unit []byte) bool {
	for n := 1; n < len(d.unitMarker); n++ {
		if bytes.HasSuffix(unit, d.unitMarker[:n]) {
			return true
		}
	}
	return false
}

func hasFECF(frame []byte) bool { return fecf.CRC16.Check(frame) || fecf.CRC32.Check(frame) }

// holdsNextFrame recognises a frame that was cut short, where neither a code nor a FECF
// would: a marker lies inside it, and what follows that begins as the frame itself does.
func (d *decoder) holdsNextFrame(c framesync.Candidate, frame []byte, as reading) bool {
	if d.config.Check == nil || len(d.unitMarker) == 0 {
		return false
	}
	if hasFECF(frame) {
		d.checked++
		return false
	}
	d.checked = 0
	_, behind, _ := bytes.Cut(c.Data, d.unitMarker)
	if len(behind) < 2 {
		return false
	}
	var head [2]byte
	// Of formats that give their length, the first bits are all that stay the same.
	same := headOf(received{bits: behind[:2], mask: as.mask}.copyTo(head[:])) ^ headOf(frame)
	return same == 0 || d.config.variable() && same>>(identityBits-3) == 0
}
