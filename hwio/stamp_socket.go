package hwio

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/hwio/internal/mmsg"
)

const (
	socketStampPatience = 2 * time.Millisecond
	socketStampPoll     = 50 * time.Microsecond
)

// socketStamps is SO_TIMESTAMPING on a datagram or packet socket. Arrivals are all
// stamped, and a departure only when it is asked for.
type socketStamps struct {
	conn syscall.RawConn
	// device is the network interface that the socket uses, or empty if that is not known.
	device string
	// reports is the socket's error queue, which the modem may also collect.
	reports *mmsg.ErrorQueue
	onError func(mmsg.Report)

	source             StampSource
	standing, onDemand int // SO_TIMESTAMPING flags
	patience           stampPatience
	// nicLeadSeconds is how far the card's clock is ahead of UTC. It usually keeps TAI.
	nicLeadSeconds atomic.Int64

	mu sync.Mutex
	// The first datagram that was stamped on demand: its number, when it entered the
	// device's queue, and when it left.
	id           uint32
	queued, left int64
}

// newSocketStamps changes nothing in the socket. onError, if it is not nil, takes the
// reports that are not stamps.
func newSocketStamps(conn syscall.RawConn, device string, onError func(mmsg.Report)) *socketStamps {
	s := &socketStamps{conn: conn, device: device, onError: onError}
	s.reports = mmsg.NewErrorQueue(conn, s.take)
	return s
}

// start uses the card's stamps if it is already set to stamp everything, and else the kernel's.
func (s *socketStamps) start() StampSource {
	if s.nicStamps(false) == nil {
		return s.startFrom(StampNIC)
	}
	return s.startFrom(StampKernel)
}

func (s *socketStamps) startFrom(source StampSource) StampSource {
	s.standing = unix.SOF_TIMESTAMPING_SOFTWARE | unix.SOF_TIMESTAMPING_OPT_ID | unix.SOF_TIMESTAMPING_OPT_TSONLY
	s.onDemand = unix.SOF_TIMESTAMPING_TX_SCHED
	if source == StampNIC {
		s.standing |= unix.SOF_TIMESTAMPING_RX_HARDWARE | unix.SOF_TIMESTAMPING_RAW_HARDWARE
		s.onDemand |= unix.SOF_TIMESTAMPING_TX_HARDWARE
	} else {
		s.standing |= unix.SOF_TIMESTAMPING_RX_SOFTWARE
		s.onDemand |= unix.SOF_TIMESTAMPING_TX_SOFTWARE
	}
	if s.setFlags(s.standing) == nil {
		s.source = source
	}
	return s.source
}

func (s *socketStamps) setFlags(flags int) error {
	err := mmsg.SetOption(s.conn, unix.SOL_SOCKET, unix.SO_TIMESTAMPING_NEW, flags)
	if errors.Is(err, unix.ENOPROTOOPT) { // before Linux 5.1
		return mmsg.SetOption(s.conn, unix.SOL_SOCKET, unix.SO_TIMESTAMPING_OLD, flags)
	}
	return err
}

// nicStamps returns nil if the card stamps every packet. With enable, it sets the card to do so.
func (s *socketStamps) nicStamps(enable bool) (err error) {
	if s.device == "" {
		return errors.New("the network card is not known: give one of its addresses as the local one")
	}
	closed := s.conn.Control(func(fd uintptr) {
		var setting *unix.HwTstampConfig
		setting, err = unix.IoctlGetHwTstamp(int(fd), s.device)
		if err == nil && setting.Tx_type != unix.HWTSTAMP_TX_OFF && setting.Rx_filter == unix.HWTSTAMP_FILTER_ALL {
			return
		}
		if err = errors.ErrUnsupported; enable {
			err = unix.IoctlSetHwTstamp(int(fd), s.device, &unix.HwTstampConfig{Tx_type: unix.HWTSTAMP_TX_ON, Rx_filter: unix.HWTSTAMP_FILTER_ALL})
		}
	})
	if err = errors.Join(closed, err); err != nil {
		return fmt.Errorf("%s does not stamp every packet: %w; that needs CAP_NET_ADMIN and a card for which "+
			"`ethtool -T` lists the receive filter \"all\"; or use the kernel's timestamps", s.device, err)
	}
	return nil
}

// arrival is the stamp of a message, or zero before start.
func (s *socketStamps) arrival(message *mmsg.Message) Stamp { return s.stamp(s.pick(message.Times)) }

func (s *socketStamps) pick(times mmsg.Times) int64 {
	if s.source == StampNIC {
		return times.Hardware
	}
	return times.Software
}

func (s *socketStamps) stamp(nanos int64) Stamp {
	if nanos == 0 || s.source == StampNone {
		return Stamp{}
	}
	if s.source == StampNIC {
		// Whole seconds are taken off, so that a card that PTP keeps in TAI gives UTC exactly.
		lead := time.Duration(nanos - time.Now().UnixNano())
		if (lead - time.Duration(s.nicLeadSeconds.Load())*time.Second).Abs() > 900*time.Millisecond {
			s.nicLeadSeconds.Store(int64(lead.Round(time.Second) / time.Second))
		}
		nanos -= s.nicLeadSeconds.Load() * int64(time.Second)
	}
	return Stamp{UnixNanos: nanos, Source: s.source}
}

// departure stamps the first datagram that send sends. Only the writing goroutine calls it.
func (s *socketStamps) departure(send func() error) (Stamp, error) {
	s.reports.Collect()
	s.mu.Lock()
	s.queued, s.left = 0, 0
	s.mu.Unlock()
	_ = s.setFlags(s.standing | s.onDemand) // without them the stamp is zero
	err := send()
	_ = s.setFlags(s.standing)

	queued, left := s.progress()
	if queued == 0 { // it was dropped, or waits for ARP
		return Stamp{}, err
	}
	for limit := time.Now().Add(s.patience.limit(socketStampPatience)); left == 0 && time.Now().Before(limit); {
		// The runtime's timers would take a millisecond.
		pause := unix.NsecToTimespec(int64(socketStampPoll))
		_ = unix.Nanosleep(&pause, nil)
		_, left = s.progress()
	}
	s.patience.note(left != 0)
	if left == 0 && s.source == StampKernel {
		left = queued // the driver gives no stamps, or its queue is part of the path, as netem's is
	}
	return s.stamp(left), err
}

func (s *socketStamps) progress() (queued, left int64) {
	s.reports.Collect()
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.queued, s.left
}

func (s *socketStamps) take(report mmsg.Report) {
	if report.Origin != unix.SO_EE_ORIGIN_TIMESTAMPING {
		if s.onError != nil {
			s.onError(report)
		}
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case report.Info == unix.SCM_TSTAMP_SCHED && s.queued == 0:
		s.id, s.queued = report.Data, report.Software
	case report.Info == unix.SCM_TSTAMP_SND && s.queued != 0 && s.left == 0 && report.Data == s.id:
		s.left = s.pick(report.Times)
	}
}
