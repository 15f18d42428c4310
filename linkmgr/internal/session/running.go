package session

import "time"

// Retuner is a Session whose rate and timeout can change while it runs.
type Retuner interface {
	// Retune moves to a plan of the same profile and settings, but for the link's rates
	// and timeout. Numbering, windows and queues are kept, so nothing is lost.
	Retune(now time.Time, plan Plan)
}

// Drainer is a Session that holds packets after it has taken them from its host.
// A link that is stopping drives it for a while longer.
type Drainer interface {
	// Drained reports whether all that it took has been sent and, with ARQ, acknowledged
	// or given up. It must be cheap.
	Drained() bool
}

// GapListener is a Host that must know of a hole in a byte stream, so that it can
// reset the connection that carries it.
type GapListener interface {
	// Gap says that data of an Octets route was, or may have been, lost: when sending, data
	// that was taken from the Source; otherwise, between the last Deliver and the next.
	Gap(route Route, sending bool)
}

// ReportGap tells a host of a hole, if it listens.
func ReportGap(host Host, route Route, sending bool) {
	if listener, ok := host.(GapListener); ok {
		listener.Gap(route, sending)
	}
}
