package page

import (
	"encoding/json"
	"net/http"
	"os"
	"slices"
	"strconv"
	"sync"
	"time"

	"spacegw/internal/status"
)

const (
	historySpan = 15 * time.Minute
	// leastStep keeps a link's history under 1,000 points.
	leastStep = 900 * time.Millisecond
)

// point is a link's rates over the step that ends at Seconds.
type point struct {
	// Seconds runs from the gateway's start, so that a step of the clock does no harm.
	Seconds            float64  `json:"seconds"`
	TxBps              float64  `json:"tx_bps"`
	RxBps              float64  `json:"rx_bps"`
	CorrectedPerSecond float64  `json:"corrected_per_second"`
	ResentPerSecond    float64  `json:"resent_per_second"`
	RangeMeters        *float64 `json:"range_meters"`
	Up                 bool     `json:"up"`
}

type trace struct {
	last   status.Link
	points []point
}

// History keeps what the page plots, and serves it. Its zero value is ready.
type History struct {
	mu            sync.Mutex
	start, latest time.Time
	traces        map[string]*trace
}

// Add records a status, and forgets the links that it lacks.
func (h *History) Add(now time.Time, report status.Gateway) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.start.IsZero() {
		h.start = now
	}
	step := now.Sub(h.latest)
	if step < leastStep {
		return
	}
	traces := map[string]*trace{}
	for _, link := range report.Links {
		t := h.traces[link.Name]
		if t == nil {
			t = new(trace)
		} else {
			t.add(now.Sub(h.start), step, link)
		}
		t.last, traces[link.Name] = link, t
	}
	h.traces, h.latest = traces, now
}

func (t *trace) add(at, step time.Duration, link status.Link) {
	rate := func(now, before uint64) float64 {
		if now < before { // the link was restarted
			before = 0
		}
		return float64(now-before) / step.Seconds()
	}
	p := point{
		Seconds: float64(at.Milliseconds()) / 1e3,
		TxBps:   8 * rate(link.TX.Bytes, t.last.TX.Bytes), RxBps: 8 * rate(link.RX.Bytes, t.last.RX.Bytes),
		CorrectedPerSecond: rate(link.RX.Corrected, t.last.RX.Corrected),
		ResentPerSecond:    rate(link.TX.Retransmits, t.last.TX.Retransmits),
		Up:                 link.State == status.Up,
	}
	if link.Range.Valid {
		p.RangeMeters = new(link.Range.Meters)
	}
	t.points = append(t.after(p.Seconds-historySpan.Seconds()), p)
}

func (t *trace) after(seconds float64) []point {
	if i := slices.IndexFunc(t.points, func(p point) bool { return p.Seconds > seconds }); i >= 0 {
		return t.points[i:]
	}
	return []point{}
}

// ServeHTTP gives each link's points, or with ?after=SECONDS only the later ones.
func (h *History) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	after, _ := strconv.ParseFloat(r.URL.Query().Get("after"), 64) // without a number, all are given
	answer := struct {
		Started time.Time          `json:"started"`
		Seconds float64            `json:"seconds"`
		Links   map[string][]point `json:"links"`
		Host    string             `json:"host"`
		// Time is the host's clock at Seconds.
		Time time.Time `json:"time"`
	}{Links: map[string][]point{}}
	answer.Host, _ = os.Hostname() // the page can do without
	h.mu.Lock()
	answer.Started, answer.Seconds = h.start, float64(h.latest.Sub(h.start).Milliseconds())/1e3
	answer.Time = h.latest
	for name, t := range h.traces {
		answer.Links[name] = t.after(after) // points are never changed once added
	}
	h.mu.Unlock()
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(answer) // a client that has gone needs no answer
}
