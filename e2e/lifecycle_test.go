package e2e

import (
	"errors"
	"io/fs"
	"os"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

func TestSIGTERMLeavesNothingBehind(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: unpaced})
	pair.A.KeepPinging(rig.AddressB, 2*time.Millisecond, "-s", "1400").WaitFor("bytes from")
	pair.GatewayA.Stop()
	if pair.A.Device(rig.Interface) != nil {
		t.Error("the TAP is still there")
	}
	if _, err := os.Stat(pair.GatewayA.Socket); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the control socket is still there: %v", err)
	}
	if output := pair.GatewayA.Output(); output != "" {
		t.Errorf("logs belong on standard error, and standard output has %q", output)
	}
	pair.B.WaitCarrier(rig.Interface, false)
}

func TestPersistentTAPIsLeftInPlace(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	a.IP("tuntap add sgw0 mode tap")
	a.IP("address add " + rig.AddressA + "/30 dev sgw0")
	index := a.Device(rig.Interface).Index
	b.Gateway(rig.Config(rig.SideB, rig.Link{Keys: unpaced}))
	// Each way of opening the TAP meets what the other left on it.
	for _, offload := range []string{"offload: true", "offload: false", "offload: true"} {
		gateway := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: unpaced, Interface: offload, Unnumbered: true}))
		gateway.WaitUp()
		a.Ping(rig.AddressB)
		a.Transfer(b, rig.AddressB, 200_000)
		gateway.Stop()
		if device := a.Device(rig.Interface); device == nil || device.Index != index {
			t.Fatalf("%s: the TAP was removed or replaced", offload)
		}
	}
	rig.Contains(t, a.IP("address show sgw0"), rig.AddressA)
}

func TestCarrierFollowsTheLink(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: unpaced})
	pair.GatewayA.Command("link", "down", rig.LinkName).Want(0)
	pair.GatewayA.WaitState(rig.LinkName, status.Down)
	pair.GatewayB.WaitState(rig.LinkName, status.Acquiring)
	pair.A.WaitCarrier(rig.Interface, false)
	pair.B.WaitCarrier(rig.Interface, false)

	pair.GatewayA.Command("link", "up", rig.LinkName).Want(0)
	pair.WaitUp()
	pair.A.Ping(rig.AddressB)
}

func TestLinkReturnsAfterAGatewayIsKilled(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: "rate: unpaced, oisl: {arq: {max_retx: 3}}"})
	pair.Cross(200_000)
	pair.GatewayB.Kill()
	pair.GatewayB.Restart()
	pair.WaitUp()
	pair.B.Ping(rig.AddressA)
	pair.Cross(200_000)
}

func TestLoneGatewayHasNoCarrierAndSaysWhy(t *testing.T) {
	t.Parallel()
	a, _ := rig.Hosts(t)
	gateway := a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: unpaced}))
	link := gateway.WaitState(rig.LinkName, status.Acquiring)
	if link.Reason == "" || link.Message == "" {
		t.Errorf("no explanation in %+v", link)
	}
	a.WaitCarrier(rig.Interface, false)
}
