package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// startCost is what a gateway has spent by the time that all its links wait for their peers.
type startCost struct {
	allocations, residentBytes float64
	cpu                        time.Duration
}

func measureStart(t *testing.T, links int) (cost startCost) {
	t.Helper()
	var config strings.Builder
	config.WriteString("links:\n")
	for n := range links {
		fmt.Fprintf(&config, `  - {name: sat%d, protocol: oisl, rate: unpaced, modem: {type: udp, local: "127.0.0.1:%d"},
     interface: {name: sgw%[1]d, addresses: [10.0.%[1]d.1/30], routes: [10.1.%[1]d.0/24]}}`+"\n", n, 7000+n)
	}
	g := rig.NewHost(t, "a").GatewayOf(rig.FastBinary(t), config.String())
	g.WaitState(fmt.Sprint("sat", links-1), status.Acquiring)
	cost.cpu, cost.residentBytes = g.CPUTime(), float64(g.PeakResidentBytes())
	_, figure, _ := strings.Cut(g.Get("/metrics"), "\ngo_memstats_mallocs_total ")
	_, err := fmt.Sscan(figure, &cost.allocations)
	rig.Must(t, err)
	g.Stop()
	t.Logf("%d links: %.0f MB resident, %.0f allocations, %v of CPU", links, cost.residentBytes/1e6, cost.allocations, cost.cpu)
	return cost
}

// P19: each link read the kernel's tables again whenever any interface changed, so that memory
// and time grew with the square of their number. Allocations stand for time, whatever the machine.
func TestCostOfLinksGrowsNoFasterThanTheirNumber(t *testing.T) {
	t.Parallel()
	few, many := measureStart(t, 25), measureStart(t, 256)
	if many.residentBytes > 10*few.residentBytes || many.allocations > 15*few.allocations {
		t.Errorf("25 links cost %+v, and 256 cost %+v", few, many)
	}
}
