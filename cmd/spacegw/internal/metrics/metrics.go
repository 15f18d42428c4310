// Package metrics serves a gateway's status to Prometheus. Each metric is derived from a
// field of the status, so that the two cannot drift apart:
//
//	uint64                  a counter
//	other numbers, bool     a gauge
//	string                  a gauge of 1, with the text as a label
//	map                     a series for each key
//	list of structs         a series for each element, named by its `metric:"label"` fields
//	other lists             a gauge of the length
//
// `metric:"-"` leaves a field out, as for free text. Each field needs a `help` tag or a row in help.go.
package metrics

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"spacegw/internal/status"
)

// Handler answers a scrape.
func Handler(ask status.Source) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		report, err := ask(r.Context(), "")
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		registry := prometheus.NewRegistry()
		registry.MustRegister(snapshot(report), collectors.NewGoCollector(),
			collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
		promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}).ServeHTTP(w, r)
	})
}

type snapshot status.Gateway

// Describe describes nothing: the series depend on the links.
func (snapshot) Describe(chan<- *prometheus.Desc) {}

func (s snapshot) Collect(out chan<- prometheus.Metric) {
	root := place{out: out, name: "spacegw", labels: prometheus.Labels{}, dropMeanings: s.dropMeanings()}
	root.walk(reflect.ValueOf(status.Gateway(s)))
	for _, link := range s.Links {
		here := root.withLabel("link", link.Name)
		here.name = "spacegw_link"
		here.walk(reflect.ValueOf(link))
		here.name, here.help = "spacegw_link_up", "1 while the link is up."
		here.walk(reflect.ValueOf(link.State == status.Up))
	}
}

// dropMeanings explains the reasons that have a series.
func (s snapshot) dropMeanings() string {
	seen := status.Drops{}
	for _, link := range s.Links {
		maps.Copy(seen, link.TX.Dropped)
		maps.Copy(seen, link.RX.Dropped) // the ports' reasons are among these
	}
	var text strings.Builder
	for _, reason := range slices.Sorted(maps.Keys(seen)) {
		fmt.Fprintf(&text, " %s: %s.", reason, status.DropMeaning(reason))
	}
	return text.String()
}

// place is a field of the status.
type place struct {
	out    chan<- prometheus.Metric
	name   string // of the metric
	help   string
	key    string // in the JSON
	labels prometheus.Labels
	// dropMeanings ends the help of drops. It is the same throughout a scrape, as it must be.
	dropMeanings string
}

func (p place) withLabel(name, value string) place {
	p.labels = maps.Clone(p.labels)
	p.labels[name] = strings.ToValidUTF8(value, "\uFFFD")
	return p
}

func jsonKey(field reflect.StructField) string {
	key, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return key
}

func (p place) walk(v reflect.Value) {
	if at, ok := reflect.TypeAssert[time.Time](v); ok {
		if p.name += "_timestamp_seconds"; !at.IsZero() {
			p.emit(prometheus.GaugeValue, float64(at.UnixMicro())/1e6)
		}
		return
	}
	switch kind := v.Kind(); {
	case kind == reflect.Pointer && !v.IsNil():
		p.walk(v.Elem())
	case kind == reflect.Struct:
		p.walkFields(v)
	case kind == reflect.Map:
		label := "key"
		if v.Type() == reflect.TypeFor[status.Drops]() {
			label, p.help = "reason", p.help+p.dropMeanings
		}
		for key, value := range v.Seq2() {
			p.withLabel(label, fmt.Sprint(key)).walk(value)
		}
	case kind == reflect.Slice && v.Type().Elem().Kind() == reflect.Struct:
		for _, element := range v.Seq2() {
			p.walk(element)
		}
	case kind == reflect.Slice:
		p.emit(prometheus.GaugeValue, float64(v.Len()))
	case kind == reflect.String && v.Len() > 0:
		p.name += "_info"
		p.withLabel(p.key, v.String()).emit(prometheus.GaugeValue, 1)
	case kind == reflect.Bool && v.Bool():
		p.emit(prometheus.GaugeValue, 1)
	case kind == reflect.Bool:
		p.emit(prometheus.GaugeValue, 0)
	case kind == reflect.Uint64:
		p.emit(prometheus.CounterValue, float64(v.Uint()))
	case v.CanInt(), v.CanUint(), v.CanFloat():
		p.emit(prometheus.GaugeValue, v.Convert(reflect.TypeFor[float64]()).Float())
	}
}

func (p place) walkFields(v reflect.Value) {
	for field, value := range v.Fields() {
		if field.Tag.Get("metric") == "label" {
			text := ""
			if value = reflect.Indirect(value); value.IsValid() {
				text = fmt.Sprint(value)
			}
			p = p.withLabel(jsonKey(field), text)
		}
	}
	for field, value := range v.Fields() {
		switch key := jsonKey(field); {
		case !field.IsExported() || key == "-" || field.Tag.Get("metric") != "":
		case field.Anonymous && key == "":
			p.walk(value)
		default:
			child := p
			child.key, child.name = cmp.Or(key, field.Name), p.name+"_"+key
			id := v.Type().Name() + "." + field.Name
			child.help = cmp.Or(field.Tag.Get("help"), helpTexts[id])
			if slices.Contains(timesInText, id) {
				child.emitTime(value.String())
			} else {
				child.walk(value)
			}
		}
	}
}

// timesInText are the fields that hold a time as RFC 3339 or as a number of seconds.
var timesInText = []string{"Range.Time", "Range.GPSTime", "APID.FirstTime", "APID.LastTime"}

// emitTime gives a time as a value. As a label it would make a new series at each scrape, so the
// _info series that scripts may ask for has an empty one.
func (p place) emitTime(text string) {
	seconds, err := strconv.ParseFloat(text, 64)
	if at, notRFC3339 := time.Parse(time.RFC3339, text); notRFC3339 == nil {
		seconds = float64(at.UnixMicro()) / 1e6
	} else if err != nil {
		return
	}
	info := p.withLabel(p.key, "")
	p.name = strings.TrimSuffix(p.name, "_time") + "_timestamp_seconds"
	p.emit(prometheus.GaugeValue, seconds)
	info.name, info.help = info.name+"_info", "1 while "+p.name+" has a value."
	info.emit(prometheus.GaugeValue, 1)
}

// baseUnits turns the units that JSON keys end in into those that Prometheus wants.
var baseUnits = []struct {
	suffix, base string
	scale        float64
}{{"_ns", "_seconds", 1e-9}, {"_us", "_seconds", 1e-6}, {"_ms", "_seconds", 1e-3}, {"_bits", "_bytes", 1.0 / 8}}

func (p place) emit(kind prometheus.ValueType, value float64) {
	for _, unit := range baseUnits {
		if stem, ok := strings.CutSuffix(p.name, unit.suffix); ok {
			p.name, value = stem+unit.base, value*unit.scale
		}
	}
	if kind == prometheus.CounterValue {
		p.name += "_total"
	}
	description := prometheus.NewDesc(p.name, p.help, nil, p.labels)
	metric, err := prometheus.NewConstMetric(description, kind, value)
	if err != nil {
		metric = prometheus.NewInvalidMetric(description, err)
	}
	p.out <- metric
}
