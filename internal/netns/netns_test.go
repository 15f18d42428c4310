package netns_test

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"spacegw/internal/netns"
	"spacegw/internal/testkit/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestVethJoinsTwoNamespaces(t *testing.T) {
	a, b := testenv.Namespace(t), testenv.Namespace(t)
	must(t, netns.Veth(
		netns.End{Namespace: a, Name: "wire", Addresses: []string{"192.0.2.1/24", "2001:db8::1/64"}},
		netns.End{Namespace: b, Name: "wire", Addresses: []string{"192.0.2.2/24", "2001:db8::2/64"}}, 9000))
	for _, address := range []string{"192.0.2.2:7000", "[2001:db8::2]:7000"} {
		var listener net.Listener
		must(t, b.Do(func() (err error) {
			listener, err = net.Listen("tcp", address)
			return err
		}))
		must(t, a.Do(func() error {
			conn, err := net.DialTimeout("tcp", address, 30*time.Second)
			if err != nil {
				return err
			}
			return conn.Close()
		}))
		listener.Close()
	}
	must(t, b.Do(func() error {
		wire, err := net.InterfaceByName("wire")
		if err == nil && wire.MTU != 9000 {
			t.Errorf("the far end has MTU %d, want 9000", wire.MTU)
		}
		return err
	}))
}

func TestWorksInsideAUserNamespace(t *testing.T) {
	testenv.NeedRoot(t)
	root := []syscall.SysProcIDMap{{ContainerID: 0, HostID: 0, Size: 1}}
	child := exec.Command(os.Args[0], "-test.v", "-test.run=^(TestVethJoinsTwoNamespaces|TestCloseEndsProcesses)$")
	child.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER, UidMappings: root, GidMappings: root}
	if output, err := child.CombinedOutput(); err != nil || strings.Count(string(output), "--- PASS") != 2 {
		t.Fatalf("%v\n%s", err, output)
	}
}

func TestProcessesAreInside(t *testing.T) {
	outside, err := os.Readlink("/proc/self/ns/net")
	must(t, err)
	namespace := testenv.Namespace(t)
	var inside string
	must(t, namespace.Do(func() (err error) { inside, err = os.Readlink("/proc/thread-self/ns/net"); return err }))
	var output strings.Builder
	cmd := exec.Command(testenv.Tool(t, "readlink"), "/proc/self/ns/net")
	cmd.Stdout = &output
	must(t, namespace.Run(cmd))
	if got := strings.TrimSpace(output.String()); got != inside || got == outside {
		t.Errorf("the process ran in %s; inside is %s and outside %s", got, inside, outside)
	}
	for range 100 {
		must(t, namespace.Do(func() error { return nil }))
	}
	if now, _ := os.Readlink("/proc/self/ns/net"); now != outside {
		t.Errorf("this process moved from %s to %s", outside, now)
	}
}

func TestCloseEndsProcesses(t *testing.T) {
	namespace := testenv.Namespace(t)
	cmd := exec.Command(testenv.Tool(t, "sleep"), "60")
	must(t, namespace.Start(cmd))
	must(t, namespace.Close())
	if err := cmd.Wait(); err == nil {
		t.Error("the process outlived its namespace")
	}
	if err := namespace.Start(exec.Command("sleep", "0")); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Start after Close: %v", err)
	}
	if namespace.Do(func() error { return nil }) == nil {
		t.Error("Do after Close succeeded")
	}
}

func TestDoReturnsWhenItsFunctionExits(t *testing.T) {
	if testenv.Namespace(t).Do(func() error { runtime.Goexit(); return nil }) == nil {
		t.Error("Do reported success")
	}
}

func TestInNamespaceHoldsEveryGoroutine(t *testing.T) {
	t.Run("a name (with) specials+", func(t *testing.T) {
		if !testenv.InNamespace(t) {
			return
		}
		found := make(chan []net.Interface)
		go func() {
			devices, _ := net.Interfaces()
			found <- devices
		}()
		var up []string
		for _, device := range <-found {
			if device.Flags&net.FlagUp != 0 {
				up = append(up, device.Name)
			}
		}
		if len(up) != 1 || up[0] != "lo" {
			t.Errorf("up: %v, want only lo", up)
		}
	})
}
