package tunnel

import (
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

	"spacegw/internal/ring"
)

const dropLinkDown = "link_down"

// overflowDelay spaces out the questions to the kernel under a lasting load.
const overflowDelay = 250 * time.Millisecond

// overflow counts the packets that the kernel drops before the reader sees them: when
// the reader falls behind, and while there is no carrier. The keeper asks only when
// the answer may have changed and is wanted, so an idle interface costs nothing.
type overflow struct {
	backlog ring.Bell
	// These are not yet reported.
	deviceFull, noCarrier atomic.Uint64

	// The rest belongs to the keeper.
	due     <-chan time.Time
	seen    uint64
	account *atomic.Uint64 // of the drops since seen; nil on a device that was just opened
}

// suspected rings after a backlog, unless a question is already due.
func (o *overflow) suspected() <-chan struct{} {
	if o.due != nil {
		return nil
	}
	return o.backlog
}

// update reads the kernel's count. carrier tells the reason for the drops from now on.
func (o *overflow) update(index int, carrier bool) {
	link, err := netlink.LinkByIndex(index)
	if err != nil || link.Attrs().Statistics == nil {
		return // the device is gone, and its count with it
	}
	dropped := link.Attrs().Statistics.TxDropped
	if o.account != nil && dropped > o.seen {
		o.account.Add(dropped - o.seen)
	}
	if o.seen, o.account = dropped, &o.noCarrier; carrier {
		o.account = &o.deviceFull
	}
}

// take reports what has been counted. Without a carrier nothing else would make the
// keeper ask, so it does that for the next call.
func (o *overflow) take(carrier bool, count func(sending bool, reason string, packets uint64)) {
	if packets := o.deviceFull.Swap(0); packets > 0 {
		count(true, dropDeviceFull, packets)
	}
	if packets := o.noCarrier.Swap(0); packets > 0 {
		count(true, dropLinkDown, packets)
	}
	if !carrier {
		o.backlog.Ring()
	}
}
