package e2e

import (
	"encoding/json"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

// statusContract spells the promised JSON out apart from the types that produce it.
const statusContract = `{"links": [{"name": "sat1", "protocol": "oisl", "interface": "sgw0", "state": "up",
  "tx": {"packets": 0, "bytes": 0, "frames": 0, "retransmits": 0, "dropped": {}},
  "rx": {"packets": 0, "bytes": 0, "frames": 0, "corrected": 0, "uncorrectable": 0, "sync_losses": 0, "dropped": {}},
  "range": {"valid": true, "meters": 0.0, "uncertainty_meters": 0.0, "rate_mps": 0.0,
            "clock_offset_ns": 0.0, "source": "kernel", "age_seconds": 0.0}}]}`

func parseJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return value
}

// checkShape requires every field of want to be in got, with the same type.
func checkShape(t *testing.T, path string, got, want any) {
	t.Helper()
	if reflect.TypeOf(got) != reflect.TypeOf(want) {
		t.Errorf("%s is %#v, want a %T", path, got, want)
		return
	}
	switch want := want.(type) {
	case map[string]any:
		for key, value := range want {
			checkShape(t, path+"."+key, got.(map[string]any)[key], value)
		}
	case []any:
		for _, element := range got.([]any) {
			checkShape(t, path+"[]", element, want[0])
		}
	}
}

func TestStatus(t *testing.T) {
	t.Parallel()
	pair := rig.Connect(t, rig.Link{Keys: unpaced}, rig.Link{Keys: unpaced})
	gateway := pair.GatewayA
	pair.A.Ping(rig.AddressB, "-s", "1000")
	gateway.WaitLink(rig.LinkName, "the pings to be counted", func(link status.Link) bool {
		return link.TX.Bytes >= 3000 && link.RX.Bytes >= 3000
	})

	rig.Contains(t, gateway.Command("status").Want(0).Stdout, "sat0: up", "sat1: up", "oisl", "sgw0")
	if text := gateway.Command("status", "sat1").Want(0).Stdout; strings.Contains(text, "sat0") || !strings.Contains(text, "sat1") {
		t.Errorf("status sat1 printed:\n%s", text)
	}

	text := gateway.Command("status", "--json", "sat0").Want(0).Stdout
	checkShape(t, "status", parseJSON[any](t, text), parseJSON[any](t, statusContract))
	links := parseJSON[status.Gateway](t, text).Links
	if len(links) != 1 || links[0].State != status.Up || min(links[0].TX.Packets, links[0].RX.Packets, links[0].RX.Frames) < 3 {
		t.Errorf("after three pings:\n%s", text)
	}

	for _, args := range [][]string{{"status", "sat9"}, {"link", "down", "sat9"}} {
		result := gateway.Command(args...)
		if result.Status == 0 {
			t.Errorf("%v succeeded", args)
		}
		rig.Contains(t, result.Stderr, "sat9", "sat0", "sat1")
	}
}

func TestStatusWatchShowsAChange(t *testing.T) {
	t.Parallel()
	gateway := rig.Connect(t, rig.Link{Keys: unpaced}).GatewayA
	text, lines := gateway.StartCommand("status", "--watch"), gateway.StartCommand("status", "--watch", "--json")
	text.WaitFor("sat0: up")
	lines.WaitFor(`"up"`)
	gateway.Command("link", "down", rig.LinkName).Want(0)
	text.WaitFor("sat0: down")
	lines.WaitFor(`"down"`)
	text.Signal(syscall.SIGINT)
	text.Wait().Want(0)
	lines.Stop()
	for reports := json.NewDecoder(strings.NewReader(lines.Output())); reports.More(); {
		rig.Must(t, reports.Decode(&status.Gateway{}))
	}
}

func TestStatusWithoutAGateway(t *testing.T) {
	t.Parallel()
	socket := filepath.Join(t.TempDir(), "absent.sock")
	rig.Contains(t, rig.Spacegw(t, "status", "-s", socket).Want(1).Stderr, socket)
}
