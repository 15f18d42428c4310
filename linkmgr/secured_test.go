package linkmgr_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"log/slog"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"spacegw/internal/testkit/rig"
	"spacegw/linkmgr"
)

func TestAReloadTakesUpANewKeyAndRepeatsNoIVOfAnOldOne(t *testing.T) {
	far, err := net.ListenPacket("udp", "127.0.0.1:0")
	rig.Must(t, err)
	defer far.Close()
	rig.Must(t, far.SetDeadline(time.Now().Add(rig.Patience)))
	keys, inUse := []rig.Key{rig.NewKey(t), rig.NewKey(t)}, rig.NewKey(t).Path
	packets, err := os.Create(rig.File(t, "packets", ""))
	rig.Must(t, err)
	defer packets.Close()
	path := rig.File(t, "spacegw.yaml", fmt.Sprintf(`
state_dir: %q
links:
  - name: sat1
    protocol: uslp
    layer: frame
    direction: send
    modem: {type: udp, remote: %q}
    ports: [{type: file, read: %q}]
    uslp:
      fecf: none
      channels: [{count_length: 0, security: {send_key_file: %q, first_iv: "000000000000000000000001"}}]
`, t.TempDir(), far.LocalAddr(), packets.Name(), inUse))

	var gateway *linkmgr.Gateway
	var lastIVs [2][]byte
	for round := range 4 {
		key := keys[round%2].Secret
		rig.Must(t, os.WriteFile(inUse, fmt.Appendf(nil, "%x", key), 0o600))
		config, err := linkmgr.LoadConfig(path)
		rig.Must(t, err)
		if gateway == nil {
			gateway, err = linkmgr.Start(config, slog.New(slog.DiscardHandler))
			rig.Must(t, err)
			defer gateway.Close()
		} else {
			rig.Must(t, gateway.Reload(config))
		}
		_, err = packets.WriteString("\x00\x01\xc0\x00\x00\x03data")
		rig.Must(t, err)
		frame := nextSecuredFrame(t, far)
		headers, iv, sealed := frame[:9], frame[9:21], frame[21:]
		block, _ := aes.NewCipher(key)
		gcm, _ := cipher.NewGCM(block)
		if _, err := gcm.Open(nil, iv, sealed, slices.Concat(headers, make([]byte, len(iv)))); err != nil {
			t.Fatalf("round %d is not under the key in the file: %v", round, err)
		}
		if bytes.Compare(iv, lastIVs[round%2]) <= 0 {
			t.Fatalf("IV %x after %x", iv, lastIVs[round%2])
		}
		lastIVs[round%2] = iv
	}
}

func nextSecuredFrame(t *testing.T, conn net.PacketConn) []byte {
	const securityBytes = 30
	for frame := make([]byte, 100); ; {
		n, _, err := conn.ReadFrom(frame)
		if rig.Must(t, err); n > securityBytes {
			return frame[:n]
		}
	}
}
