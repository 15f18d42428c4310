package setup

import (
	"testing"
	"time"

	"spacegw/hwio"
	"spacegw/internal/config"
)

// H9: a limit on stalls would hang up on a modem that reads slowly, so there is none unless it is asked for.
func TestTCPModemHasNoStallLimitByDefault(t *testing.T) {
	for keys, want := range map[string]time.Duration{"": 0, "timeout: 2s": 2 * time.Second} {
		document, err := config.Parse("modem.yaml", []byte("connect: 192.0.2.2:5000\n"+keys))
		if err != nil {
			t.Fatal(err)
		}
		if got := readTCP(document.Root()).(*hwio.TCP).Timeout; got != want {
			t.Errorf("%q gives %v, want %v", keys, got, want)
		}
	}
}

func TestOnlySlowLinksGoWithoutOffloads(t *testing.T) {
	for keys, want := range map[string]bool{
		"rate: 10M, interface: {name: sgw0}":                              true,
		"rate: 10M, interface: {name: sgw0, offload: true}":               false,
		"rate: unpaced, interface: {name: sgw0}":                          false,
		"send: {rate: 1M}, receive: {rate: 50M}, interface: {name: sgw0}": false,
	} {
		document, err := config.Parse("link.yaml", []byte(`{name: a, protocol: uslp, modem: {type: udp, local: ":1"}, `+keys+"}"))
		if err != nil {
			t.Fatal(err)
		}
		if got := readLink(document.Root()).InterfaceConfig.Slow; got != want || document.Err() != nil {
			t.Errorf("%s: slow is %t, with the error %v", keys, got, document.Err())
		}
	}
}
