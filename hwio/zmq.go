package hwio

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-zeromq/zmq4"

	"spacegw/hwio/internal/drops"
	"spacegw/internal/retry"
)

// ZMQ is a modem that is a pair of ZeroMQ sockets, with one frame or one run of the line a
// message. It needs Subscribe, Publish or both, each "tcp://host:port" or "ipc://path".
// As ZeroMQ's own sockets do, it stays open while the other side comes and goes.
//
// It is an Inspector and a DropCounter. Its reasons when sending are no_peer and
// frame_unwritten; when receiving, too_big.
type ZMQ struct {
	// Subscribe is the PUB socket to connect to. Of a message in parts, the last counts.
	Subscribe string
	// Publish is where to wait for SUB sockets. The host may be "*".
	Publish string
}

// Traits implements Spec.
func (z ZMQ) Traits() Traits {
	traits := Traits{Datagrams: true, MaxFrameBytes: maxFrameBytes, SendOnly: z.Subscribe == "", ReceiveOnly: z.Publish == ""}
	if network, address := splitZMQ(z.Publish); network == "tcp" {
		traits.Claims = (&TCP{Listen: address}).Traits().Claims
	} else if z.Publish != "" {
		traits.Claims = []string{"the socket " + address}
	}
	return traits
}

func (z ZMQ) String() string {
	name := "zmq"
	if z.Subscribe != "" {
		name += " from " + z.Subscribe
	}
	if z.Publish != "" {
		name += " publishing on " + z.Publish
	}
	return name
}

func splitZMQ(endpoint string) (network, address string) {
	network, address, _ = strings.Cut(endpoint, "://")
	if network == "ipc" {
		return "unix", address
	}
	return network, strings.TrimPrefix(address, "*")
}

// Open implements Spec. It does not wait for a peer.
func (z ZMQ) Open(ctx context.Context) (Modem, error) {
	if z.Subscribe == "" && z.Publish == "" {
		return nil, errors.New("zmq: give an address to subscribe to, one to publish on or both")
	}
	m := &zmqModem{spec: z, messages: make(chan []byte, zmqQueueMessages)}
	m.life, m.end = context.WithCancel(context.Background())
	if z.Publish != "" {
		listener, err := listenZMQ(ctx, z.Publish)
		if err != nil {
			m.end()
			return nil, fmt.Errorf("%v: %w; `publish` needs a free port or path of this host", z, rootCause(err))
		}
		m.listener = listener
		m.running.Go(m.acceptSubscribers)
	}
	if z.Subscribe != "" {
		m.running.Go(func() { retry.Forever(m.life, m.subscribe) })
	}
	return m, nil
}

const zmqQueueMessages = 64

type zmqModem struct {
	drops.Counter
	spec    ZMQ
	life    context.Context // ends at Close
	end     context.CancelFunc
	running sync.WaitGroup

	messages chan []byte
	chunks   []Chunk
	// subscribeFault and publishFault say why the latest connection failed.
	subscribeFault, publishFault atomic.Pointer[error]

	listener    net.Listener
	mu          sync.Mutex
	subscribers []*zmqConn // replaced, never changed
}

// subscribe passes on the messages of one connection, and returns how long it lasted.
func (m *zmqModem) subscribe() time.Duration {
	network, address := splitZMQ(m.spec.Subscribe)
	dialer := net.Dialer{Timeout: tcpDialTimeout, KeepAliveConfig: tcpProbes}
	socket, err := dialer.DialContext(m.life, network, address)
	began := time.Now()
	if err == nil {
		defer socket.Close()
		defer context.AfterFunc(m.life, func() { socket.Close() })()
		err = m.receive(socket)
	}
	if errors.Is(err, errZMQTooBig) {
		m.Receiving("too_big", 1)
	}
	m.subscribeFault.Store(&err)
	return time.Since(began)
}

func (m *zmqModem) receive(socket net.Conn) error {
	conn, err := greetZMQ(socket, zmq4.Sub)
	if err != nil {
		return err
	}
	const subscribeToAll = "\x01"
	if err := conn.SendMsg(zmq4.NewMsgString(subscribeToAll)); err != nil {
		return err
	}
	m.subscribeFault.Store(nil)
	for {
		message, err := conn.RecvMsg()
		if err != nil {
			return err
		}
		if message.Type == zmq4.CmdMsg || len(message.Frames) == 0 {
			continue
		}
		select {
		case m.messages <- message.Frames[len(message.Frames)-1]:
		case <-m.life.Done():
			return os.ErrClosed
		}
	}
}

func (m *zmqModem) Read() ([]Chunk, error) {
	for m.chunks = m.chunks[:0]; len(m.chunks) == 0 || len(m.messages) > 0 && len(m.chunks) < zmqQueueMessages; {
		select {
		case data := <-m.messages:
			if len(data) > 0 {
				m.chunks = append(m.chunks, Chunk{Data: data})
			}
		case <-m.life.Done():
			return nil, fmt.Errorf("%v: %w", m.spec, os.ErrClosed)
		}
	}
	return m.chunks, nil
}

// Inspect implements Inspector.
func (m *zmqModem) Inspect() (c Condition) {
	if subscribers := m.currentSubscribers(); len(subscribers) > 0 {
		c.Local, c.Peer = m.listener.Addr().String(), subscribers[0].socket.RemoteAddr().String()
	} else if m.listener != nil {
		c.Local, c.Warning = m.listener.Addr().String(), "no SUB socket is connected to "+m.spec.Publish
		if fault := m.publishFault.Load(); fault != nil {
			c.Warning += fmt.Sprintf("; the last caller failed: %v", rootCause(*fault))
		}
	}
	if fault := m.subscribeFault.Load(); fault != nil {
		c.Obstacle = fmt.Sprintf("cannot subscribe to %s: %v; check that the modem runs, and binds a PUB socket there", m.spec.Subscribe, rootCause(*fault))
	}
	return c
}

func (m *zmqModem) Close() (err error) {
	m.end()
	if m.listener != nil {
		err = closeAgain(m.listener)
	}
	m.running.Wait()
	return err
}
