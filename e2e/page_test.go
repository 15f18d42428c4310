package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
	"spacegw/internal/testkit/rig"
)

const httpAddress = "127.0.0.1:9740"

// httpAnswer makes a request, such as "GET /metrics", of a host's read-only listener.
func httpAnswer(t *testing.T, host *rig.Host, request string, wantCode int) string {
	t.Helper()
	conn := host.Dial("tcp", httpAddress)
	defer conn.Close()
	fmt.Fprintf(conn, "%s HTTP/1.0\r\n\r\n", request)
	answer, err := http.ReadResponse(bufio.NewReader(conn), nil)
	rig.Must(t, err)
	defer answer.Body.Close()
	body, _ := io.ReadAll(answer.Body) // a refusal may end in a reset
	if answer.StatusCode != wantCode {
		t.Errorf("%.40s gave %s", request, answer.Status)
	}
	return string(body)
}

func TestPageInABrowser(t *testing.T) {
	t.Parallel()
	a, b := rig.Hosts(t)
	link := rig.Link{Keys: unpaced}
	config := strings.Replace(rig.Config(rig.SideA, link, link), "sat1", `"<b>x"`, 1)
	g := a.Gateway(config + "http: " + httpAddress)
	b.Gateway(rig.Config(rig.SideB, link)).WaitUp()
	a.KeepPinging(rig.AddressB, 50*time.Millisecond)
	g.Until("traffic in the history", func() bool {
		return len(regexp.MustCompile(`"rx_bps":[1-9]`).FindAllString(httpAnswer(t, a, "GET /v1/history", http.StatusOK), -1)) >= 2
	})

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--user-data-dir=" + t.TempDir(),
		"--virtual-time-budget=900", "--dump-dom", "http://" + httpAddress,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	page := a.Run("chromium", args...).Want(0).Stdout
	rig.Contains(t, page, "1 of 2 links up", "<h2>sat0</h2>", "<h2>&lt;b&gt;x</h2>", "no bytes: nothing listens",
		status.DropMeaning("refused")+" (refused)", " UTC</p>")
	if strings.Index(page, "&lt;b&gt;x</a>") > strings.Index(page, "sat0</a>") || strings.Count(page, "<figure hidden") < 6 {
		t.Errorf("the link in trouble is not first, or empty plots are shown:\n%s", page)
	}
	if strings.Contains(page, "<b>") {
		t.Error("a link's name became markup")
	}
	if !regexp.MustCompile(`d="M[\d.]+ [\d.]+h0L[^"]*"`).MatchString(page) || !regexp.MustCompile(`[1-9][\d.]* k?bit/s in`).MatchString(page) {
		t.Errorf("no goodput is plotted in:\n%s", page)
	}
}

func TestListenerOnlyReadsAndHasLimits(t *testing.T) {
	t.Parallel()
	a, _ := rig.Hosts(t)
	a.Gateway(rig.Config(rig.SideA, rig.Link{Keys: unpaced}) + "http: " + httpAddress)
	rig.Contains(t, httpAnswer(t, a, "GET /v1/status", http.StatusOK), `"name":"sat0"`)
	httpAnswer(t, a, "POST /v1/links/sat0/down", http.StatusNotFound)
	httpAnswer(t, a, "GET /v1/links/sat0/capture", http.StatusNotFound)
	httpAnswer(t, a, "GET /"+strings.Repeat("x", 30<<10), http.StatusRequestHeaderFieldsTooLarge)
}
