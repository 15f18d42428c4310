package hwio

import (
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"spacegw/internal/testkit/rig"
	"spacegw/internal/testkit/testenv"
)

// H9: a full window is no reason to hang up, and a peer that stops answering is.
func TestTCPTellsASlowReaderFromAVanishedOne(t *testing.T) {
	t.Parallel()
	near, far := rig.Hosts(t)
	far.IP("address add 192.0.2.3/24 dev wire")
	listener := far.Listen(":7001")
	flood := func(address string) (io.Reader, chan error) {
		m, failed := openOn(t, near, &TCP{Connect: address}), make(chan error, 1)
		conn, err := listener.Accept()
		rig.Must(t, err)
		t.Cleanup(func() { conn.Close() })
		go func() {
			data, ends := randomDatagrams(60000)
			var err error
			for err == nil {
				err = m.Write(data, ends)
			}
			failed <- err
		}()
		return conn, failed
	}
	slow, slowFailed := flood("192.0.2.2:7001")
	_, vanishedFailed := flood("192.0.2.3:7001")
	far.IP("address delete 192.0.2.3/24 dev wire")
	for end := time.Now().Add(tcpAnswerWithin + time.Second); time.Now().Before(end); time.Sleep(100 * time.Millisecond) {
		_, err := slow.Read(make([]byte, 120))
		rig.Must(t, err)
	}
	wantError(t, <-vanishedFailed, unix.ETIMEDOUT, "tcp to")
	if len(slowFailed) > 0 {
		t.Error(<-slowFailed)
	}
}

// H10
func TestSerialWorksOutWhatA16550Makes(t *testing.T) {
	pc := &serialInfo{uartType: 4, ioPort: 0x3F8, baudBase: 115200}
	wantError(t, Serial{Baud: 76800}.checkDivisor(pc), nil, "offers 57600")
	for _, baud := range []int{300, 9600, 14400, 56000, 115200} {
		rig.Must(t, Serial{Baud: baud}.checkDivisor(pc))
	}
	fractional := &serialInfo{uartType: 4, baudBase: 1_500_000}
	rig.Must(t, Serial{Baud: 921600}.checkDivisor(fractional))
}

// H18
func TestRS485SettingsAreReadBack(t *testing.T) {
	wanted := serialRS485{flags: rs485Enabled | rs485RTSAfterSend, delayBeforeMs: 2}
	rig.Must(t, wanted.checkGranted(wanted))
	wantError(t, wanted.checkGranted(serialRS485{flags: rs485Enabled | rs485RTSOnSend, delayBeforeMs: 2}), nil, "level")
	wantError(t, wanted.checkGranted(serialRS485{flags: wanted.flags}), nil, "0 ms before")
}

// H18
func TestSPITransfersFitOnceRoundedUp(t *testing.T) {
	for buffer, want := range map[int]int{65535: 65280, 4096: 4096, 100: 64, 1: 1} {
		if got := usableBufferBytes(buffer); got != want {
			t.Errorf("a buffer of %d gives %d, want %d", buffer, got, want)
		}
	}
}

// H18
func TestStampsInTheOldForm(t *testing.T) {
	from, to := udpPair(t, "127.0.0.1")
	to.StartStamps()
	rig.Must(t, to.stamps.conn.Control(func(fd uintptr) {
		rig.Must(t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_TIMESTAMPING_OLD, to.stamps.standing))
	}))
	rig.Eventually(t, "a stamp", func() bool {
		write(t, from, "x")
		chunks, err := to.Read()
		rig.Must(t, err)
		return time.Since(time.Unix(0, chunks[0].Stamp.UnixNanos)).Abs() < time.Minute
	})
}

// H12: the kernel refuses O_CREAT here if fs.protected_fifos is set, as systemd sets it.
func TestFileWritesToAnotherUsersFIFOInAStickyDirectory(t *testing.T) {
	testenv.NeedRoot(t)
	directory := t.TempDir()
	path := filepath.Join(directory, "fifo")
	rig.Must(t, os.Chmod(directory, 0o777|os.ModeSticky))
	rig.Must(t, unix.Mkfifo(path, 0o666))
	rig.Must(t, os.Chown(path, 65534, 65534))
	if mayCreate(path) || !mayCreate(path+"2") {
		t.Error("only a FIFO is to be opened without O_CREAT")
	}
	reader := open(t, &File{Read: path})
	write(t, open(t, &File{Write: path}), "text")
	wantText(t, reader, "text")
}

// H12
func TestRawOnABridgesPort(t *testing.T) {
	t.Parallel()
	near, far := rig.Hosts(t)
	early := openRaw(t, near, Raw{})
	near.IP("link add br0 up type bridge")
	near.IP("link set wire master br0")
	wantReadError(t, early, nil, "bridge")
	a, b := openRaw(t, near, Raw{}), openRaw(t, far, Raw{Peer: MAC(near.Device("wire").HardwareAddr)})
	write(t, openRaw(t, far, Raw{EtherType: DefaultEtherType + 1}), "another link's")
	crossUDP(t, b, a, 100, 20000)
	crossUDP(t, a, b, 100, 20000)
}
