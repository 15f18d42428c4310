package repair

import (
	"math"
	"slices"
	"time"
)

// A sum costs as much as its window is long, so fast traffic is dealt out to many lanes.
// A fade then takes a few units from each.
const (
	lanesPerClass  = 2048
	periodsPerSpan = 16
	// The first wideLanes take wideQuota units a period, and the others narrowQuota. That makes
	// windows of 512 up to about 16,000 packets a span, and of little over 128 at a gigabit.
	wideLanes, wideQuota, narrowQuota = 32, 32, 8
)

// class deals out the units of one size class. A sum is as long as its longest unit, so
// short and long ones do not share a lane.
type class struct {
	lanes []*sendLane
	// width is the number of lanes that take turns: enough for the busiest period of the last span.
	width, turn int
	period      int64
	counts      [periodsPerSpan]int // of units
}

// lanesFor is the number of lanes that a period's units need.
func lanesFor(units int) int {
	wide := min(units, wideLanes*wideQuota)
	return (wide+wideQuota-1)/wideQuota + (units-wide+narrowQuota-1)/narrowQuota
}

// run is how many repair packets a lane sends together, of so many in a span. The windows of
// fast traffic outgrow the processor's caches, and a run fetches one from memory only once.
func (c *class) run(perSpan float64) float64 {
	const runsPerSpan, longestRun = 3, 8
	if c.width <= wideLanes {
		return 1
	}
	return max(1, min(math.Floor(perSpan/runsPerSpan), longestRun))
}

func (c *class) nextLane(class int, clock, span time.Duration) *sendLane {
	if period := int64(clock / (span / periodsPerSpan)); period != c.period {
		for p := max(c.period+1, period-periodsPerSpan+1); p <= period; p++ {
			c.counts[p%periodsPerSpan] = 0
		}
		c.period, c.width = period, lanesFor(slices.Max(c.counts[:]))
	}
	count := &c.counts[c.period%periodsPerSpan]
	*count++
	// When the traffic outgrows the lanes that take turns, further ones are filled one by one.
	at := lanesFor(*count) - 1
	if at < c.width {
		c.turn = (c.turn + 1) % c.width
		at = c.turn
	}
	at %= lanesPerClass
	for len(c.lanes) <= at {
		c.lanes = append(c.lanes, &sendLane{id: laneID(class*lanesPerClass + len(c.lanes))})
	}
	return c.lanes[at]
}
