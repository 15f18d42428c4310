package status

import (
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"
)

func meterOf(links ...Link) *Meter {
	var m Meter
	before := Gateway{}
	for _, link := range links {
		before.Links = append(before.Links, Link{Name: link.Name})
	}
	m.Add(time.Unix(0, 0), before)
	m.Add(time.Unix(2, 0), Gateway{Links: links})
	return &m
}

var (
	busyLink = Link{
		Name: "sat1", State: Up, PeerAddress: "192.0.2.2:7001", TX: TX{Bytes: 3_000_000}, RX: RX{Bytes: 500},
		Range: Range{Valid: true, Meters: 1_234_567, UncertaintyMeters: 3}, Path: Path{LastHeardSeconds: new(0.01)},
	}
	deadLink = Link{
		Name: "uhf", State: Down, Reason: NoDevice, Modem: "serial /dev/ttyUSB0 at 9600 baud",
		Message: strings.Repeat("plug it in ", 12), Path: Path{LastHeardSeconds: new(200.0)},
	}
)

func TestBrief(t *testing.T) {
	const want = `LINK  STATE           PEER            HEARD  OUT  IN  RANGE
sat1  up              192.0.2.2:7001  now    12M  2k  1234.6km
uhf   down:no_device  /dev/ttyUSB0    3m     0    0   -
`
	if got := meterOf(busyLink, deadLink).Brief(); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestScreenFitsAndPutsTroubleFirst(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var links []Link
		for i := range rapid.IntRange(0, 40).Draw(t, "links") {
			links = append(links, busyLink)
			links[i].Name = fmt.Sprint("sät", i)
		}
		columns, rows := rapid.IntRange(1, 200).Draw(t, "columns"), rapid.IntRange(1, 60).Draw(t, "rows")
		screen := meterOf(append(links, deadLink)...).Screen("heading", false, columns, rows)
		lines := strings.Split(screen, "\n")
		for _, line := range lines {
			if len(lines) > rows || utf8.RuneCountInString(line) > columns {
				t.Fatalf("it does not fit:\n%s", screen)
			}
		}
		if columns >= 40 && rows >= 4 && !strings.Contains(screen, "uhf") {
			t.Fatalf("the link that is down is not shown:\n%s", screen)
		}
	})
}
