package metrics

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"reflect"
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
