package cop1

// CLCWBytes is the length of a CLCW, and of the OCF that carries it.
const CLCWBytes = 4

// CLCW is a Communications Link Control Word (CCSDS 232.0-B, 4.2).
//
//	byte 0: type 0 (1) | version 0 (2) | status (3) | COP in effect 1 (2)
//	byte 1: VCID (6) | spare (2)
//	byte 2: no RF | no bit lock | lockout | wait | retransmit | FARM-B counter (2) | spare
//	byte 3: N(R)
type CLCW struct {
	Status                    uint8 // the mission's own
	VCID                      int   // the channel reported on
	NoRF, NoBitLock           bool
	Lockout, Wait, Retransmit bool
	BypassCount               uint8
	Next                      Sequence // N(R), the frame that the FARM expects
}

const (
	kindMask      = 0xE3
	kindCOP1      = 0x01
	noRFBit       = 0x80
	noBitLockBit  = 0x40
	lockoutBit    = 0x20
	waitBit       = 0x10
	retransmitBit = 0x08
)

// ParseCLCW reads an OCF. It fails for one that holds anything but a CLCW of COP-1.
func ParseCLCW(ocf []byte) (clcw CLCW, ok bool) {
	if len(ocf) != CLCWBytes || ocf[0]&kindMask != kindCOP1 {
		return CLCW{}, false
	}
	flags := ocf[2]
	return CLCW{
		Status: ocf[0] >> 2 & 7, VCID: int(ocf[1] >> 2),
		NoRF: flags&noRFBit != 0, NoBitLock: flags&noBitLockBit != 0,
		Lockout: flags&lockoutBit != 0, Wait: flags&waitBit != 0, Retransmit: flags&retransmitBit != 0,
		BypassCount: flags >> 1 & 3, Next: Sequence(ocf[3]),
	}, true
}

// Append adds the CLCW's bytes to dst.
func (c CLCW) Append(dst []byte) []byte {
	flags := bitIf(c.NoRF, noRFBit) | bitIf(c.NoBitLock, noBitLockBit) | bitIf(c.Lockout, lockoutBit) |
		bitIf(c.Wait, waitBit) | bitIf(c.Retransmit, retransmitBit) | c.BypassCount&3<<1
	return append(dst, kindCOP1|c.Status&7<<2, byte(c.VCID<<2), flags, byte(c.Next))
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}
