package link

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"spacegw/hwio"
	"spacegw/internal/status"
)

// settleTime is how long a silent modem must stay open before its last fault is
// forgotten. One that opens and fails again at once is then a single fault in the log.
const settleTime = 300 * time.Millisecond

var errOpening = errors.New("waiting for the modem to open or connect")

// modemHealth is what keeps one modem from working.
type modemHealth struct {
	role     string     // begins its messages, on a link with two modems
	fault    verdict    // zero once the modem is trusted
	opening  bool       // it has not failed yet
	openedAt time.Time  // zero while it is closed
	open     hwio.Modem // nil likewise
}

func newModemHealth(modems []Modem) []modemHealth {
	if len(modems) == 1 {
		return make([]modemHealth, 1)
	}
	return []modemHealth{{role: "the sending modem: "}, {role: "the receiving modem: "}}
}

func (m *modemHealth) opened(now time.Time, modem hwio.Modem) {
	if m.openedAt, m.open = now, modem; m.opening {
		m.fault = verdict{}
	}
}

func (m *modemHealth) failed(cause error) {
	m.openedAt, m.opening, m.fault = time.Time{}, errors.Is(cause, errOpening), explainModem(cause)
	m.open, m.fault.message = nil, m.role+m.fault.message
}

// update returns the modem's fault, which is zero if it has none.
func (m *modemHealth) update(now, lastMarker time.Time) verdict {
	if m.fault.state != "" && !m.openedAt.IsZero() && (lastMarker.After(m.openedAt) || now.Sub(m.openedAt) > settleTime) {
		m.fault = verdict{}
	}
	return m.fault
}

func explainModem(err error) verdict {
	isAny := func(targets ...error) bool {
		for _, target := range targets {
			if errors.Is(err, target) {
				return true
			}
		}
		return false
	}
	reason := status.ModemError
	switch {
	case isAny(fs.ErrPermission):
		reason = status.NoPermission
	case isAny(fs.ErrNotExist, syscall.ENODEV, syscall.ENXIO, syscall.EIO, syscall.EADDRNOTAVAIL, syscall.ENETDOWN):
		reason = status.NoDevice
	case isAny(errOpening, io.EOF, context.DeadlineExceeded, os.ErrDeadlineExceeded, syscall.ECONNREFUSED, syscall.ECONNRESET,
		syscall.ECONNABORTED, syscall.EPIPE, syscall.ETIMEDOUT, syscall.EHOSTUNREACH, syscall.EHOSTDOWN, syscall.ENETUNREACH):
		reason = status.NoConnection
	}
	return verdict{status.Down, reason, err.Error()}
}
