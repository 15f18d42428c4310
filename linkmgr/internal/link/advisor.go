package link

import (
	"bytes"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/detect"
	"spacegw/linkmgr/internal/session"
)

const (
	adviceSampleBytes, adviceSampleChunks = 128 << 10, 1024
	// A link's counters are looked at so often. A sample that is examined in vain doubles that, up to a limit.
	adviceInterval, longestAdviceInterval = time.Second, time.Minute
)

// examining lets one sample be examined at a time, so that noise on many links takes at most one core from the others.
var examining atomic.Bool

// advisor names the settings that fit what a CCSDS link receives, while its own do not. It
// finds them as `decode auto` does, in a sample that the reader keeps, on a goroutine of its own.
type advisor struct {
	heard  atomic.Bool
	wanted atomic.Bool // the reader is to add to the sample
	mutex  sync.Mutex
	chunks [][]byte
	bytes  int

	advice atomic.Pointer[string]

	// These belong to the pump.
	dueAt                     time.Time
	interval                  time.Duration
	examined                  int // bytes of the sample
	lineBytes, frames, faults uint64
	troubled                  bool
}

// add is for the reader.
func (a *advisor) add(chunk []byte) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.chunks, a.bytes = append(a.chunks, bytes.Clone(chunk)), a.bytes+len(chunk)
	a.heard.Store(true)
	a.wanted.Store(a.bytes < adviceSampleBytes && len(a.chunks) < adviceSampleChunks)
}

func (p *pump) advise(now time.Time) {
	if p.in != nil && p.in.advisor.heard.Load() {
		p.advisor = p.in.advisor
	}
	if p.advisor != nil {
		p.advisor.observe(now, p.config, &p.counters.RX)
	}
}

// observe is cheap until it is due.
func (a *advisor) observe(now time.Time, config *Config, rx *status.RX) {
	if now.Before(a.dueAt) || rx.LineBytes == a.lineBytes && !a.troubled || examining.Load() {
		return
	}
	if a.dueAt.IsZero() { // the first bytes are too few to judge by
		a.dueAt = now.Add(adviceInterval)
		return
	}
	faults := detect.Faults(rx.Dropped)
	if rx.LineBytes != a.lineBytes {
		a.troubled = rx.Frames == a.frames || 8*(faults-a.faults) > rx.Frames-a.frames
	}
	a.lineBytes, a.frames, a.faults = rx.LineBytes, rx.Frames, faults
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.troubled && a.bytes > a.examined {
		if !examining.CompareAndSwap(false, true) {
			return
		}
		a.examined = a.bytes
		go a.examine(slices.Clone(a.chunks), config.Receiving())
	}
	if !a.troubled {
		a.interval = 0
		a.advice.Store(nil)
	} else if !a.wanted.Load() && a.bytes > 0 {
		a.interval = min(2*max(a.interval, adviceInterval), longestAdviceInterval)
	}
	if !a.troubled || !a.wanted.Load() {
		a.chunks, a.bytes, a.examined = nil, 0, 0
	}
	a.wanted.Store(a.troubled)
	a.dueAt = now.Add(max(a.interval, adviceInterval))
}

func (a *advisor) examine(chunks [][]byte, link session.Link) {
	defer examining.Store(false)
	sample := detect.Sample{Bytes: slices.Concat(chunks...)}
	if link.Modem.Datagrams && link.Bare == "" {
		sample.Records = chunks
	}
	for _, r := range detect.Find(sample, detect.Known{}) {
		if r.IsSure() {
			text := "what arrives decodes with `" + r.LinkKeys(r.Protocol) + "`"
			if modem := r.ModemKeys(); modem != "" {
				text += fmt.Sprintf(", and `%s` on the modem", modem)
			}
			a.advice.Store(&text)
			return
		}
	}
}

// report adds the advice, if there is any.
func (a *advisor) report(link *status.Link) {
	if a == nil {
		return
	}
	if text := a.advice.Load(); text != nil && a.troubled && link.RX.Dropped["wrong_spacecraft"] == 0 {
		link.Warnings = append(link.Warnings, *text)
	}
}
