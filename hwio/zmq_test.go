package hwio

import (
	"bytes"
	"errors"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-zeromq/zmq4"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// reverser is libzmq. It answers each message with its bytes reversed, behind a topic as GNU
// Radio's `key` sends one, and says "hello" while it is idle.
const reverser = `
import sys, zmq
context = zmq.Context()
pub, sub = context.socket(zmq.PUB), context.socket(zmq.SUB)
pub.setsockopt(zmq.HEARTBEAT_IVL, 50)
pub.setsockopt(zmq.HEARTBEAT_TIMEOUT, 60000)
pub.bind(sys.argv[1])
sub.connect(sys.argv[2])
sub.subscribe(b"")
while not sub.poll(20):
    pub.send(b"hello")
while True:
    pub.send_multipart([b"topic", sub.recv()[::-1]])
`

func TestZMQExchangesFramesWithLibzmqAndOutlivesIt(t *testing.T) {
	directory := t.TempDir()
	for name, spec := range map[string]ZMQ{
		"tcp": {Subscribe: "tcp://" + freePort(t), Publish: "tcp://" + freePort(t)},
		"ipc": {Subscribe: "ipc://" + filepath.Join(directory, "rx"), Publish: "ipc://" + filepath.Join(directory, "tx")},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			python := testenv.Tool(t, "/usr/bin/python3")
			if exec.Command(python, "-c", "import zmq").Run() != nil {
				t.Skip("python3-zmq is not installed")
			}
			m := open(t, spec)
			for range 2 {
				rig.Eventually(t, "word that the far end is away", func() bool {
					c := Inspect(m)
					return strings.Contains(c.Obstacle, "cannot subscribe") && strings.Contains(c.Warning, "no SUB socket")
				})
				far := rig.Start(t, exec.Command(python, "-c", reverser, spec.Subscribe, spec.Publish))
				chunks, err := m.Read()
				if err != nil || string(chunks[0].Data) != "hello" {
					t.Fatal(chunks, err)
				}
				rig.Eventually(t, "the subscriber", func() bool { return Inspect(m).Warning == "" })
				want := split(writeDatagrams(t, m, 1, 255, 256, 3117, 70000))
				for len(want) > 0 {
					chunks, err := m.Read()
					rig.Must(t, err)
					for _, chunk := range slices.DeleteFunc(chunks, func(c Chunk) bool { return string(c.Data) == "hello" }) {
						if slices.Reverse(chunk.Data); !bytes.Equal(chunk.Data, want[0]) {
							t.Fatalf("a frame of %d bytes came back changed, with %d", len(want[0]), len(chunk.Data))
						}
						want = want[1:]
					}
				}
				far.Kill()
			}
		})
	}
}

type recordedPeer struct {
	net.Conn
	said *bytes.Reader
}

func (p recordedPeer) Read(into []byte) (int, error) { return p.said.Read(into) }
func (recordedPeer) Write(data []byte) (int, error)  { return len(data), nil }

// zmtpHello is a PUB socket's greeting and READY, from ZeroMQ RFC 23.
var zmtpHello = "\xff\x00\x00\x00\x00\x00\x00\x00\x00\x7f\x03\x00NULL" + strings.Repeat("\x00", 48) +
	"\x04\x19\x05READY\x0bSocket-Type\x00\x00\x00\x03PUB"

func hearZMQ(said []byte) (longest int, err error) {
	pipe, other := net.Pipe()
	defer pipe.Close()
	defer other.Close()
	conn, err := greetZMQ(recordedPeer{pipe, bytes.NewReader(said)}, zmq4.Sub)
	for err == nil {
		var message zmq4.Msg
		message, err = conn.RecvMsg()
		longest = max(longest, len(message.Bytes()))
	}
	return longest, err
}

func TestZMQRefusesEndlessMessages(t *testing.T) {
	for _, said := range []string{"\x02\x00\x00\x10\x00\x00\x00\x00\x00", strings.Repeat("\x01\x00", 200_000)} {
		if longest, err := hearZMQ([]byte(zmtpHello + "\x00\x03abc" + said)); longest != 3 || !errors.Is(err, errZMQTooBig) {
			t.Errorf("%d bytes, and %v", longest, err)
		}
	}
}

func FuzzZMQ(f *testing.F) {
	f.Add([]byte(zmtpHello + "\x01\x01t\x00\x03abc\x04\x07\x04PING\x00\x00"))
	f.Add([]byte(strings.Replace(zmtpHello, "\x00\x00\x00\x03", "\x7f\x00\x00\x03", 1)))
	f.Add([]byte(zmtpHello + "\x04\x01\xff"))
	f.Fuzz(func(t *testing.T, said []byte) {
		if longest, _ := hearZMQ(said); longest > len(said) {
			t.Errorf("%d bytes came of %d", longest, len(said))
		}
	})
}
