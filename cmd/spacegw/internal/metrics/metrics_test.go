package metrics

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/testenv"
)

func scrape(t *testing.T, report status.Gateway) string {
	t.Helper()
	answer := httptest.NewRecorder()
	Handler(func(context.Context, string) (status.Gateway, error) { return report, nil }).
		ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if answer.Code != http.StatusOK {
		t.Fatal(answer.Body)
	}
	return answer.Body.String()
}

func TestSeriesFollowTheStatus(t *testing.T) {
	text := scrape(t, status.Gateway{Version: "1.2", Links: []status.Link{{
		Name: "a\"} 1\n", State: status.Up, Message: "free text",
		TX:    status.TX{Packets: 7, Dropped: status.Drops{"queue_full": 3}},
		Range: status.Range{Meters: 1500, ClockOffsetNs: 2e9},
		Ports: []status.Port{{Name: "udp :1", Open: true}},
	}}})
	for line := range strings.Lines(strings.ReplaceAll(`spacegw_version_info{version="1.2"} 1
spacegw_link_up{LINK} 1
spacegw_link_state_info{LINK,state="up"} 1
# TYPE spacegw_link_tx_packets_total counter
spacegw_link_tx_packets_total{LINK} 7
spacegw_link_tx_dropped_total{LINK,reason="queue_full"} 3
spacegw_link_range_meters{LINK} 1500
spacegw_link_range_clock_offset_seconds{LINK} 2
spacegw_link_range_valid{LINK} 0
spacegw_link_ports_open{LINK,name="udp :1"} 1
`, "LINK", `link="a\"} 1\n"`)) {
		if !strings.Contains(text, line) {
			t.Errorf("no line %s", line)
		}
	}
	if strings.Contains(text, "free text") {
		t.Error("a message became a label")
	}
}

// fill gives every field a value, and every list two elements that differ.
func fill(v reflect.Value, n int) {
	switch kind := v.Kind(); {
	case !v.CanSet():
	case v.Type() == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Unix(1e9, 0)))
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(v.Elem(), n)
	case kind == reflect.Struct:
		for _, field := range v.Fields() {
			fill(field, n)
		}
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 2, 2))
		fill(v.Index(0), 1)
		fill(v.Index(1), 2)
	case kind == reflect.Map:
		key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
		fill(key, n)
		fill(value, n)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(key, value)
	case kind == reflect.String:
		v.SetString(strings.Repeat("x", n))
	case kind != reflect.Bool:
		v.Set(reflect.ValueOf(n).Convert(v.Type()))
	}
}

func TestPromtoolAcceptsEveryField(t *testing.T) {
	var report status.Gateway
	fill(reflect.ValueOf(&report).Elem(), 1)
	text := scrape(t, report)
	check := exec.Command(testenv.Tool(t, "promtool"), "check", "metrics")
	check.Stdin = strings.NewReader(text)
	if complaints, err := check.CombinedOutput(); err != nil || len(complaints) > 0 {
		t.Errorf("%v\n%s", err, complaints)
	}
}

// H11
func TestEveryMetricHasItsOwnHelp(t *testing.T) {
	var report status.Gateway
	fill(reflect.ValueOf(&report).Elem(), 1)
	report.Links[0].TX.Dropped["codel"] = 1
	text := scrape(t, report)
	for _, bare := range regexp.MustCompile(`(?m)^# HELP (spacegw_\w+) *$`).FindAllStringSubmatch(text, -1) {
		t.Errorf("%s has no help: give its field a `help` tag", bare[1])
	}
	if !strings.Contains(text, "codel: "+status.DropMeaning("codel")) {
		t.Error("the help does not explain a reason that has a series")
	}
}

// H11
func TestTimeMakesNoNewSeries(t *testing.T) {
	series := func(seconds int64) (names []string, text string) {
		at := time.Unix(seconds, 0).UTC()
		link := status.Link{Name: "a", Range: status.Range{Time: at.Format(status.RangeTimeLayout), GPSTime: fmt.Sprint(seconds, ".5")}}
		link.APIDs = make(status.APIDs, 1)
		link.APIDs[0].SetTimes(at, at)
		text = scrape(t, status.Gateway{Links: []status.Link{link}})
		return regexp.MustCompile(`(?m)^spacegw_.*\}`).FindAllString(text, -1), text
	}
	before, _ := series(100)
	after, text := series(115)
	if !slices.Equal(before, after) {
		t.Errorf("the series differ:\n%s\n%s", before, after)
	}
	for _, want := range []string{
		`spacegw_link_range_timestamp_seconds{link="a"} 115`, `spacegw_link_range_gps_timestamp_seconds{link="a"} 115.5`,
		`spacegw_link_apids_last_timestamp_seconds{apid="0",instrument="",link="a"} 115`, `spacegw_link_range_time_info{link="a",time=""} 1`,
	} {
		if !strings.Contains(text, want+"\n") {
			t.Errorf("no line %s", want)
		}
	}
}
