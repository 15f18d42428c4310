package hwio

import (
	"cmp"
	"errors"
	"fmt"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

func (m *udpModem) Write(data []byte, ends []int) error {
	const maxCuts = 1024
	longest := longestPiece(0, ends)
	for start, size := 0, len(joined(data, ends)); len(ends) > 0; {
		cuts := ends
		limit := m.cutBytes(longest)
		if limit > 0 {
			m.cuts = m.cuts[:0]
			for end := start; end < size && len(m.cuts) < maxCuts; {
				end = min(end+limit, size)
				m.cuts = append(m.cuts, end)
			}
			cuts = m.cuts
		}
		var err error
		if start, err = m.send(data, start, cuts); err != nil || start == size {
			return err
		}
		for ends[0] <= start {
			ends = ends[1:]
		}
	}
	return nil
}

func longestPiece(start int, ends []int) (longest int) {
	for _, end := range ends {
		longest, start = max(longest, end-start), end
	}
	return longest
}

// cutBytes is the size of the datagrams that the line is cut into, or 0 for one a frame.
func (m *udpModem) cutBytes(longestFrameBytes int) int {
	if !m.spec.FitMTU {
		return m.spec.MaxDatagramBytes
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if most := cmp.Or(m.known.route.payloadBytes, safePayloadBytes); longestFrameBytes > most {
		return most
	}
	return 0
}

// send sends the datagrams that end at ends, and returns how far it came. It stops
// early only if the rest must be cut to a smaller MTU.
func (m *udpModem) send(data []byte, start int, ends []int) (int, error) {
	longest := longestPiece(start, ends)
	m.mu.Lock()
	peer := m.known.peer
	m.known.longestBytes, m.known.sentAt = max(m.known.longestBytes, longest), time.Now()
	m.mu.Unlock()
	for retried := false; len(ends) > 0; {
		if peer.IsZero() {
			m.Sending("no_peer", len(ends))
			return ends[len(ends)-1], nil
		}
		frames, err := m.writer.Send(peer, data, start, ends)
		if err != nil || frames < len(ends) {
			m.stamps.reports.Collect() // sendmmsg hides the error that cuts a batch short
		}
		if err != nil {
			errno, _ := errors.AsType[syscall.Errno](err)
			reason := dropReason(errno)
			if reason == "" {
				return start, fmt.Errorf("%v: send: %w", m.spec, m.watchdog.explain(err))
			}
			if errno == unix.EMSGSIZE && m.spec.FitMTU {
				if _, route := m.refreshRoute(); route.payloadBytes > 0 && route.payloadBytes < longest {
					return start, nil
				}
			}
			if !retried { // the error may be the report on an earlier datagram
				retried = true
				continue
			}
			m.countUnsent(reason, frames)
		}
		start, ends, retried = ends[frames-1], ends[frames:], false
	}
	return start, nil
}
