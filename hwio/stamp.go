package hwio

// Stamp is the instant at which data crossed the modem, on the UTC time scale.
type Stamp struct {
	UnixNanos int64
	Picos     uint16 // 0 to 999, beyond UnixNanos
	Source    StampSource
}

// StampSource says who took a Stamp. Greater values are more exact.
type StampSource uint8

// The sources of stamps.
const (
	StampNone StampSource = iota
	StampUser
	StampKernel
	StampNIC
	StampModem
)

func (s StampSource) String() string {
	switch s {
	case StampUser:
		return "user"
	case StampKernel:
		return "kernel"
	case StampNIC:
		return "nic"
	case StampModem:
		return "modem"
	default:
		return "none"
	}
}
