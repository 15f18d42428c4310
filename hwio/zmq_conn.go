package hwio

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/go-zeromq/zmq4/security/null"
)

// The modem uses zmq4's connections, and not its sockets. Those queue without limit, hide
// what they drop, and allocate whatever length a peer announces.

const zmqGreetWithin = 5 * time.Second

var errZMQTooBig = errors.New("a message is longer than 256 KiB")

// zmqConn is one connection that speaks ZeroMQ's protocol, ZMTP 3.
type zmqConn struct {
	*zmq4.Conn
	socket *zmtpSocket
	parts  [1][]byte
}

func greetZMQ(socket net.Conn, kind zmq4.SocketType) (conn *zmqConn, err error) {
	defer func() {
		if recover() != nil { // zmq4 trusts the lengths in a peer's metadata
			conn, err = nil, errors.New("its ZeroMQ handshake is malformed")
		}
	}()
	const greetingBytes = 64
	conn = &zmqConn{socket: &zmtpSocket{Conn: socket, in: bufio.NewReaderSize(socket, 64<<10), unchecked: greetingBytes}}
	_ = socket.SetDeadline(time.Now().Add(zmqGreetWithin)) // it fails only where Open will
	if conn.Conn, err = zmq4.Open(conn.socket, null.Security(), kind, nil, kind == zmq4.Pub, nil); err != nil {
		return nil, fmt.Errorf("handshake: %w", err)
	}
	return conn, socket.SetDeadline(time.Time{})
}

// encode returns frames as messages, so that one system call takes them all. The result is valid until the next call.
func (c *zmqConn) encode(data []byte, ends []int) []byte {
	c.socket.gathering, c.socket.gathered = true, c.socket.gathered[:0]
	start := 0
	for _, end := range ends {
		c.parts[0], start = data[start:end], end
		_ = c.SendMsg(zmq4.Msg{Frames: c.parts[:]}) // gathering cannot fail
	}
	c.socket.gathering = false
	return c.socket.gathered
}

// zmtpSocket refuses a message that is too long before zmq4 sees its length.
type zmtpSocket struct {
	net.Conn
	in *bufio.Reader
	// unchecked is how many bytes come before the next header.
	unchecked int
	// messageBytes counts the parts of the present message, with their headers.
	messageBytes int

	gathering bool
	gathered  []byte
}

func (s *zmtpSocket) Write(data []byte) (int, error) {
	if s.gathering {
		s.gathered = append(s.gathered, data...)
		return len(data), nil
	}
	return s.Conn.Write(data)
}

func (s *zmtpSocket) Read(into []byte) (int, error) {
	if s.unchecked == 0 {
		if err := s.checkHeader(); err != nil {
			return 0, err
		}
	}
	n, err := s.in.Read(into[:min(len(into), s.unchecked)])
	s.unchecked -= n
	return n, err
}

// checkHeader looks at a byte of flags, and a length of one byte or eight.
func (s *zmtpSocket) checkHeader() error {
	const flagMore, flagLong, longHeaderBytes, otherPartsBytes = 1, 2, 9, 1024
	header, err := s.in.Peek(2)
	if err != nil {
		return err
	}
	length := uint64(header[1])
	if header[0]&flagLong != 0 {
		if header, err = s.in.Peek(longHeaderBytes); err != nil {
			return err
		}
		length = binary.BigEndian.Uint64(header[1:])
	}
	if length > maxFrameBytes {
		return errZMQTooBig
	}
	s.unchecked = len(header) + int(length)
	if s.messageBytes += s.unchecked; s.messageBytes > maxFrameBytes+otherPartsBytes {
		return errZMQTooBig
	}
	if header[0]&flagMore == 0 {
		s.messageBytes = 0
	}
	return nil
}
