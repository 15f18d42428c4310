package tunnel

import (
	"time"

	"spacegw/tunnel/internal/fqcodel"
	"spacegw/tunnel/internal/inet"
)

// Retune scales the send queue to the line's payload rate and the path's round trip, and
// drops nothing. The queue also gets room for what arrives while the line takes nothing for
// as long as stall. Each is 0 if it is unknown. It belongs to the goroutine that calls Next.
func (i *Interface) Retune(bitsPerSecond float64, roundTrip, stall time.Duration) {
	i.queue.Retune(fqcodel.Path{BitsPerSecond: bitsPerSecond, RoundTrip: roundTrip, Stall: stall})
}

// Excuse says that the line is failing, so that no packet which waits now is dropped for its
// delay. It belongs to the goroutine that calls Next.
func (i *Interface) Excuse(now time.Time) { i.queue.Excuse(now) }

// QueueBytes is how much the send queue holds on such a path.
func QueueBytes(bitsPerSecond float64, roundTrip time.Duration) int {
	return fqcodel.Path{BitsPerSecond: bitsPerSecond, RoundTrip: roundTrip}.LimitBytes()
}

// Classify sorts a packet as the send queue does. The tier is 0 for urgent, 1 for normal and
// 2 for background traffic, and all packets of a flow have the same hash.
func (m Mode) Classify(packet []byte) (tier int, flowHash uint32) {
	headers := inet.Parse(packet, m == ModeTAP)
	return fqcodel.Tier(headers.DSCP(packet)), headers.FlowHash(packet, 0)
}
