package cop1

// CLCWBytes is the length of a CLCW, and of the OCF that carries it.
const CLCWBytes = 4

// CLCW is a Communications Link Control Word (CCSDS 232.0-B, 4.2).
//
//	byte 0: type 0 (1) | version 0 (2) | status (3) | COP in effect 1 (2)
//	byte 1: VCID (6) | spare (2)
//	byte 2: no RF | no bit lock | lockout | wait | retransmit | FARM-B counter (2) | spare
//	byte 3: N(R)
//
// With extended numbers the last spare bit is set, and the status and the two spare bits
// before it hold the cycle of N(R).
type CLCW struct {
	Status                    uint8 // the mission's own
	VCID                      int   // the channel reported on
	NoRF, NoBitLock           bool
	Lockout, Wait, Retransmit bool
	BypassCount               uint8
	Next                      Sequence // N(R), the frame that the FARM expects
	Extended                  bool
	Cycle                     uint8 // modulo reportedCycles
}

const reportedCycles = 32

const (
	kindMask      = 0xE3
	kindCOP1      = 0x01
	noRFBit       = 0x80
	noBitLockBit  = 0x40
	lockoutBit    = 0x20
	waitBit       = 0x10
	retransmitBit = 0x08
	extendedBit   = 0x01
)

// ParseCLCW reads an OCF. It fails for one that holds anything but a CLCW of COP-1.
func ParseCLCW(ocf []byte) (clcw CLCW, ok bool) {
	if len(ocf) != CLCWBytes || ocf[0]&kindMask != kindCOP1 {
		return CLCW{}, false
	}
	flags := ocf[2]
	clcw = CLCW{
		Status: ocf[0] >> 2 & 7, VCID: int(ocf[1] >> 2),
		NoRF: flags&noRFBit != 0, NoBitLock: flags&noBitLockBit != 0,
		Lockout: flags&lockoutBit != 0, Wait: flags&waitBit != 0, Retransmit: flags&retransmitBit != 0,
		BypassCount: flags >> 1 & 3, Next: Sequence(ocf[3]),
	}
	if clcw.Extended = flags&extendedBit != 0; clcw.Extended {
		clcw.Status, clcw.Cycle = 0, clcw.Status<<2|ocf[1]&3
	}
	return clcw, true
}

// Append adds the CLCW's bytes to dst.
func (c CLCW) Append(dst []byte) []byte {
	flags := bitIf(c.NoRF, noRFBit) | bitIf(c.NoBitLock, noBitLockBit) | bitIf(c.Lockout, lockoutBit) |
		bitIf(c.Wait, waitBit) | bitIf(c.Retransmit, retransmitBit) | c.BypassCount&3<<1
	channel := byte(c.VCID << 2)
	if c.Extended {
		c.Status, channel, flags = c.Cycle>>2, channel|c.Cycle&3, flags|extendedBit
	}
	return append(dst, kindCOP1|c.Status&7<<2, channel, flags, byte(c.Next))
}

// ahead returns how far N(R) is beyond a number, modulo what the report can tell.
func (c CLCW) ahead(of Number) Number {
	if c.Extended {
		return (Number(c.Cycle)<<8 + Number(c.Next) - of) % (reportedCycles << 8)
	}
	return Number(c.Next - Sequence(of))
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}
