package cop1

import "time"

// stray is a run of CLCWs that fit no frame in flight. They were overtaken, or are from a
// FARM that has lost its place. Time tells which.
type stray struct {
	reports int
	since   time.Time
	next    Sequence
	// alarming says that one looked like a restart, so nothing is sent until the doubt is over.
	alarming bool
}

// Report takes a CLCW about this channel.
func (f *FOP) Report(now time.Time, clcw CLCW) {
	switch f.phase {
	case unlocking:
		switch {
		case clcw.Lockout:
		case f.numberOffered: // a copy of that command may yet arrive, and must not differ
			f.setVR(now)
		default:
			f.number(now, clcw.Next)
		}
	case numbering:
		f.confirmNumber(now, clcw)
	case resuming, active:
		f.follow(now, clcw)
	}
}

// number starts a new run. Frames of an earlier one may still be on their way, but cannot
// take the FARM this far. So a CLCW with the number proves that the command has arrived.
func (f *FOP) number(now time.Time, reported Sequence) {
	first := reported + extensionOffset
	f.oldest, f.cursor, f.next = Number(first), Number(first), Number(first)
	f.numberedFrom, f.moved, f.numberOffered = reported, false, true
	f.setVR(now)
}

func (f *FOP) setVR(now time.Time) {
	f.begin(now, numbering, append(append(f.command[:0], setVRPrefix...), byte(f.next)))
}

func (f *FOP) confirmNumber(now time.Time, clcw CLCW) {
	switch {
	case clcw.Lockout:
		f.unlock(now, unlocking)
	case clcw.ahead(f.next) != 0:
		f.moved = f.moved || clcw.Next != f.numberedFrom
	case f.moved && !clcw.Extended: // the offset was not exact, so the FARM saw no offer
		f.number(now, clcw.Next)
	default:
		f.phase, f.commandDue, f.extended, f.numberOffered = active, false, clcw.Extended, false
		f.timer.guess(now.Sub(f.owedSince))
	}
}

func (f *FOP) follow(now time.Time, clcw CLCW) {
	acknowledged := clcw.ahead(f.oldest)
	newborn := clcw.Lockout && !clcw.Extended && clcw.Next == 0 && clcw.BypassCount == 0
	if acknowledged > f.next-f.oldest || clcw.Extended != f.extended || newborn {
		f.doubt(now, clcw)
		return
	}
	f.stray = stray{}
	f.acknowledge(now, f.oldest+acknowledged)
	switch {
	case clcw.Lockout && f.phase == active:
		f.resume(now)
	case clcw.Lockout:
	default:
		if f.waiting {
			f.owedSince = now
		}
		f.phase, f.commandDue, f.waiting = active, false, clcw.Wait
		if clcw.Wait || clcw.Retransmit && !f.rewound {
			f.rewind(false)
		} else if f.awaitingReport {
			f.rewind(true)
		}
	}
}

func (f *FOP) acknowledge(now time.Time, upTo Number) {
	if upTo == f.oldest {
		return
	}
	if first, last := f.frame(f.oldest), f.frame(upTo-1); first.timed && last.timed {
		f.timer.observe(now, now.Sub(first.sentAt), now.Sub(last.sentAt))
	}
	if f.cursor-f.oldest < upTo-f.oldest {
		f.cursor = upTo
	}
	f.oldest, f.owedSince, f.rewound, f.awaitingReport = upTo, now, false, false
}

// resume loses nothing to a lockout. Its usual cause is a frame outside the FARM's window,
// so the FOP's own is narrowed.
func (f *FOP) resume(now time.Time) {
	f.lockouts++
	if f.InFlight() > narrowWindow {
		f.window = max(f.window/2, narrowWindow)
	}
	f.rewind(false)
	f.unlock(now, resuming)
}

func (f *FOP) doubt(now time.Time, clcw CLCW) {
	const leastReports = 3
	s := &f.stray
	if s.reports++; s.reports == 1 {
		s.since = now
	}
	s.next, s.alarming = clcw.Next, s.alarming || clcw.Lockout || clcw.Extended != f.extended
	if s.reports >= leastReports && now.Sub(s.since) >= lateness {
		f.resynchronise(now)
	}
}

// resynchronise gives up the frames in flight. The FARM no longer knows which of them
// it has delivered, so sending them again could repeat some.
func (f *FOP) resynchronise(now time.Time) {
	for ; f.oldest != f.next; f.oldest++ {
		f.lostPackets += f.frame(f.oldest).packets
		f.unconfirmedFrames++
	}
	f.cursor, f.rewound, f.waiting, f.awaitingReport, f.stray = f.next, false, false, false, stray{}
	f.lossPending = true
	f.resyncs++
	f.unlock(now, unlocking)
}
