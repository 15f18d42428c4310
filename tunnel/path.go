package tunnel

import (
	"time"

	"spacegw/tunnel/internal/fqcodel"
)

// Retune scales the send queue to the line's payload rate and the path's round trip, and
// drops nothing. The queue also gets room for what arrives while the line takes nothing for
// as long as stall. Each is 0 if it is unknown. It belongs to the goroutine that calls Next.
func (i *Interface) Retune(bitsPerSecond float64, roundTrip, stall time.Duration) {
	i.queue.Retune(fqcodel.Path{BitsPerSecond: bitsPerSecond, RoundTrip: roundTrip, Stall: stall})
}
