package compat

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

var (
	metricType   = regexp.MustCompile(`(?m)^# TYPE (spacegw_\w+) (\w+)$`)
	metricSeries = regexp.MustCompile(`(?m)^(spacegw_\w+)\{(.*)\} \S+$`)
	metricLabel  = regexp.MustCompile(`(\w+)="(?:[^"\\]|\\.)*"`)
	// passing matches what is there only at some moments, or only after some trouble.
	passing = regexp.MustCompile(`tx.dropped|\.dropped|warnings|reason_info|\.reason|\.message`)
)

// readRoutes returns the metrics and the JSON that a running gateway serves, and requires
// that the released client and the page's routes work with it.
func readRoutes(t *testing.T, gateway *rig.Gateway) surface {
	found := surface{}
	stray := gateway.Host.Dial("udp", rig.ModemAddress(0, rig.SideA))
	gateway.WaitLink(rig.LinkName, "a drop and a range to show", func(link status.Link) bool {
		_, err := stray.Write([]byte("from the wrong source"))
		return err == nil && link.RX.Dropped.Total() > 0 && link.Range.Valid
	})
	metrics := gateway.Get("/metrics")
	for _, metric := range metricType.FindAllStringSubmatch(metrics, -1) {
		found[metric[1]] = metric[2]
	}
	for _, series := range metricSeries.FindAllStringSubmatch(metrics, -1) {
		for _, label := range metricLabel.FindAllStringSubmatch(series[2], -1) {
			found[series[1]+" "+label[1]] = "a label"
		}
	}
	gateway.Until("the history", func() bool { return strings.Contains(gateway.Get("/v1/history"), "tx_bps") })
	for _, route := range []string{"/v1/status", "/v1/status?link=" + rig.LinkName, "/v1/history"} {
		var body any
		rig.Must(t, json.Unmarshal([]byte(gateway.Get(route)), &body))
		addValues(found, route+" ", body)
	}
	for _, route := range []string{"/", "/page.css", "/page.js", "/plot.js"} {
		gateway.Get(route)
	}
	for _, command := range []string{"status", "status --json", "range", "link up sat0", "link rate sat10 1M", "pat report sat0 --power 85"} {
		rig.Exec(t, exec.Command(rig.ReleasedBinary(t), append(strings.Fields(command), "-s", gateway.Socket)...)).Want(0)
	}
	capture := rig.Start(t, exec.Command(rig.ReleasedBinary(t), "capture", rig.LinkName, "-o", "-", "-s", gateway.Socket))
	capture.WaitFor("\x0A\x0D\x0D\x0A") // pcapng
	capture.Kill()
	for name := range found {
		if passing.MatchString(name) {
			delete(found, name)
		}
	}
	return found
}

func addValues(found surface, path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			addValues(found, path+"."+key, member)
		}
	case []any:
		for _, element := range value {
			addValues(found, path+"[]", element)
		}
	case nil:
	default:
		found[path] = fmt.Sprintf("%T", value)
	}
}
