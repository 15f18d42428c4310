package e2e

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// countedIVs keeps the clock from hiding a fault in the stored counter.
const countedIVs = "first_iv: '000000000000000000000001', reserve_ivs: 4"

// ivWatch requires that the IVs of USLP frames on channel 0 only rise.
type ivWatch struct {
	t    *testing.T
	last []byte
}

// scan reads uncoded frames behind their markers, and returns the length of the longest.
func (w *ivWatch) scan(line []byte) (longestBytes int) {
	w.t.Helper()
	for _, frame := range bytes.Split(line, []byte{0x1A, 0xCF, 0xFC, 0x1D})[1:] {
		if len(frame) < 40 || binary.BigEndian.Uint32(frame) != 0xC0000000 {
			continue
		}
		iv := frame[7+frame[6]&7+2:][:12]
		if bytes.Compare(iv, w.last) <= 0 {
			w.t.Fatalf("IV %x after %x", iv, w.last)
		}
		w.last, longestBytes = bytes.Clone(iv), max(longestBytes, len(frame))
	}
	return longestBytes
}

func savedReplayCounter(t *testing.T, gateway *rig.Gateway) uint64 {
	files, _ := filepath.Glob(filepath.Join(gateway.StateDir, "sdls-receive-*-vc0.json"))
	if len(files) != 1 {
		t.Fatalf("counters: %q", files)
	}
	content, err := os.ReadFile(files[0])
	rig.Must(t, err)
	var counter struct{ Value uint64 }
	rig.Must(t, json.Unmarshal(content, &counter))
	return counter.Value
}

func TestNoIVIsRepeatedAfterAKillAStopOrEncode(t *testing.T) {
	t.Parallel()
	link, keys := rig.SecuredLink(t, "uslp", "", countedIVs)
	link.Keys = "timeout: 30s"
	a, b := rig.Hosts(t)
	wire, source := b.PacketSocket(rig.WireDevice), a.Device(rig.WireDevice).HardwareAddr
	pair, watch := rig.Join(a, b, link), ivWatch{t: t}
	size := 200
	// Each round pings with longer packets, which tells its frames from the last round's.
	round := func() {
		size += 200
		pair.WaitUp()
		a.Ping(rig.AddressB, "-s", strconv.Itoa(size), "-p", "5ec2e7")
		for longest := 0; longest < size; {
			datagram := wire.ReceiveFrom(source)
			// While the gateway is down, its host quotes the far end's frames in ICMP errors.
			if protocol := datagram[14+9]; protocol != syscall.IPPROTO_UDP {
				continue
			}
			if longest = watch.scan(datagram); bytes.Contains(datagram, []byte("\x5e\xc2\xe7\x5e\xc2\xe7")) {
				t.Fatal("the ping is readable on the wire")
			}
		}
	}
	encode := func() rig.Result {
		cmd := exec.Command(rig.Binary(t), "encode", "uslp", "--input", "packets", "-", "-o", "-", "--set",
			fmt.Sprintf("channels=[{id: 0, security: {send_key_file: %q, %s}}]", keys[rig.SideA].Path, countedIVs))
		cmd.Env = append(os.Environ(), "SPACEGW_STATE_DIR="+pair.GatewayA.StateDir)
		cmd.Stdin = strings.NewReader("\x00\x01\xc0\x00\x00\x03data")
		return rig.Exec(t, cmd)
	}

	round()
	for range 2 {
		pair.GatewayA.Kill()
		pair.GatewayA.Restart()
		round()
	}
	pair.GatewayA.Restart()
	round()

	pair.GatewayB.Stop()
	if saved := savedReplayCounter(t, pair.GatewayB); saved < binary.BigEndian.Uint64(watch.last[4:]) {
		t.Errorf("the receiver saved %d on stopping, after accepting IV %x", saved, watch.last)
	}

	rig.Contains(t, encode().Want(1).Stderr, "another link or process")
	pair.GatewayA.Kill()
	encoded := encode().Want(0).Stdout
	before := watch.last
	if watch.scan([]byte(encoded)); bytes.Equal(watch.last, before) {
		t.Errorf("encode wrote no secured frame: %x", encoded)
	}
}

func TestAKeyCanBeChangedAndShowsNowhere(t *testing.T) {
	t.Parallel()
	link, keys := rig.SecuredLink(t, "ngslp", "reliable: true", "")
	link.Keys = "timeout: 30s"
	pair, fresh := rig.Connect(t, link), rig.NewKey(t)
	pair.Cross(200_000)

	rig.Must(t, os.Rename(fresh.Path, keys[rig.SideA].Path))
	shown := []string{pair.GatewayA.Log()}
	pair.GatewayA.Restart()
	pair.WaitUp()
	ping := pair.A.KeepPinging(rig.AddressB, 50*time.Millisecond)
	pair.GatewayB.WaitLink(rig.LinkName, "a warning about the key", func(link status.Link) bool {
		return link.RX.Dropped["auth_failed"] > 0 && strings.Contains(strings.Join(link.Warnings, " "), "receive_key_file")
	})
	ping.Kill()
	for _, gateway := range []*rig.Gateway{pair.GatewayA, pair.GatewayB} {
		shown = append(shown, gateway.Command("status").Want(0).Stdout, gateway.Command("status", "--json").Want(0).Stdout, gateway.Log())
	}
	pair.GatewayB.Restart()
	pair.WaitUp()
	pair.Cross(200_000)

	counters, _ := filepath.Glob(filepath.Join(pair.GatewayA.StateDir, "*"))
	shown = append(shown, pair.GatewayA.Log(), pair.GatewayB.Log(), strings.Join(counters, " "),
		rig.Spacegw(t, "check", "-c", pair.GatewayA.ConfigPath).Want(0).Stdout)
	text := strings.Join(shown, "\n")
	rig.Contains(t, text, "SDLS", "sdls-send-", "AES-256-GCM")
	for _, key := range append(keys[:], fresh) {
		part := key.Secret[:6]
		for _, form := range []string{string(part), hex.EncodeToString(part), base64.StdEncoding.EncodeToString(part), strings.Trim(fmt.Sprintf("%d", part), "[]")} {
			if strings.Contains(text, form) {
				t.Errorf("a key shows as %q in:\n%s", form, text)
			}
		}
	}
}

func TestALinkWithoutItsStateDirectorySaysWhyAndRecovers(t *testing.T) {
	t.Parallel()
	link, _ := rig.SecuredLink(t, "uslp", "", "")
	link.Keys = "timeout: 30s"
	a, b := rig.Hosts(t)
	obstacle := rig.File(t, "state", "a file where the directory should be")
	gateway := a.Gateway(rig.Config(rig.SideA, link), "SPACEGW_STATE_DIR="+obstacle)
	b.Gateway(rig.Config(rig.SideB, link)).WaitUp()
	rig.Contains(t, gateway.Command("status").Stdout, "cannot reserve IVs", "state_dir")
	rig.Must(t, os.Remove(obstacle))
	gateway.WaitUp()
	a.Ping(rig.AddressB)
}
