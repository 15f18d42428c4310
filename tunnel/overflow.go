package tunnel

import (
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

	"spacegw/internal/ring"
)

// overflowDelay spaces out the questions to the kernel under a lasting load.
const overflowDelay = 250 * time.Millisecond

// overflow counts the packets that the kernel drops from the device's own queue
// when the reader falls behind. The keeper asks only after the reader has met a
// backlog, so an idle interface costs nothing.
type overflow struct {
	backlog ring.Bell
	packets atomic.Uint64 // not yet reported

	// The rest belongs to the keeper.
	due      <-chan time.Time
	seen     uint64
	counting bool
}

// suspected rings after a backlog, unless a question is already due.
func (o *overflow) suspected() <-chan struct{} {
	if o.due != nil {
		return nil
	}
	return o.backlog
}

// update reads the kernel's count, and says whether to heed it from now on: it
// also holds what the host tried to send without a carrier.
func (o *overflow) update(index int, counting bool) {
	link, err := netlink.LinkByIndex(index)
	if err != nil || link.Attrs().Statistics == nil {
		return // the device is gone, and its count with it
	}
	dropped := link.Attrs().Statistics.TxDropped
	if o.counting && dropped > o.seen {
		o.packets.Add(dropped - o.seen)
	}
	o.seen, o.counting = dropped, counting
}
