package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"spacegw/internal/status"
)

// oneLink is a gateway with a link whose name needs escaping everywhere.
type oneLink struct {
	Gateway
	commands chan string
}

const awkwardName = "<b>x/y z</b>"

func (oneLink) Status(_ context.Context, link string) (status.Gateway, error) {
	if link != "" && link != awkwardName {
		return status.Gateway{}, fmt.Errorf("%w as %q", ErrNoSuchLink, link)
	}
	return status.Gateway{Links: []status.Link{{Name: awkwardName, State: status.Up}}}, nil
}

func (oneLink) Reload(context.Context) (status.Reloaded, error) { return status.Reloaded{}, nil }

func (oneLink) Capture(context.Context, string, bool, io.Writer) error { return ErrNoSuchLink }

func (g oneLink) Command(_ context.Context, link, name string, args map[string]string) error {
	if name == "explode" {
		return errors.New("refused")
	}
	g.commands <- fmt.Sprint(link, " ", name, " ", args)
	return nil
}

var discard = slog.New(slog.DiscardHandler)

func TestClientReachesTheGateway(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "c.sock")
	client := NewClient(path)
	if _, err := client.Status(t.Context()); err == nil || !strings.Contains(err.Error(), "no gateway runs") {
		t.Errorf("without a gateway: %v", err)
	}
	listener, err := ListenSocket(path)
	if err != nil {
		t.Fatal(err)
	}
	gateway := oneLink{commands: make(chan string, 1)}
	defer Serve(listener, Handler(gateway, nil), discard).Close()

	if report, err := client.StatusOf(t.Context(), awkwardName); err != nil || report.Links[0].Name != awkwardName {
		t.Errorf("status: %+v, %v", report, err)
	}
	if _, err := client.StatusOf(t.Context(), "other"); err == nil || !strings.Contains(err.Error(), "no such link") {
		t.Errorf("unknown link: %v", err)
	}
	if err := client.Command(t.Context(), awkwardName, "pat/start", map[string]string{"k": "v"}); err != nil {
		t.Fatal(err)
	}
	if got := <-gateway.commands; got != awkwardName+" pat/start map[k:v]" {
		t.Errorf("the gateway got %q", got)
	}
	if err := client.Command(t.Context(), awkwardName, "explode", nil); err == nil || err.Error() != "refused" {
		t.Errorf("refused command: %v", err)
	}
}

func TestReadOnlyHandlerTakesNoCommand(t *testing.T) {
	gateway := oneLink{commands: make(chan string, 1)}
	answer := httptest.NewRecorder()
	ReadOnlyHandler(gateway, nil).ServeHTTP(answer, httptest.NewRequest(http.MethodPost, "/v1/links/a/down", nil))
	if answer.Code == http.StatusOK || len(gateway.commands) > 0 {
		t.Errorf("answered %d", answer.Code)
	}
}

func TestOnlyAStaleSocketIsReplaced(t *testing.T) {
	path := filepath.Join(t.TempDir(), "c.sock")
	first, err := ListenSocket(path)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := ListenSocket(path); err == nil || !strings.Contains(err.Error(), "another gateway") {
		t.Errorf("socket in use: %v", err)
	}
	first.(*net.UnixListener).SetUnlinkOnClose(false)
	first.Close()
	second, err := ListenSocket(path)
	if err != nil {
		t.Fatalf("stale socket: %v", err)
	}
	second.Close()
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := ListenSocket(path); err == nil || !strings.Contains(err.Error(), "not a socket") {
		t.Errorf("plain file: %v", err)
	}
}

// P19: 64 idle clients made `status` time out.
func TestIdleClientsLockNobodyOut(t *testing.T) {
	path := filepath.Join(t.TempDir(), "c.sock")
	listener, err := ListenSocket(path)
	if err != nil {
		t.Fatal(err)
	}
	defer Serve(listener, Handler(oneLink{}, nil), discard).Close()
	var first net.Conn
	for range 2 * maxConnections {
		conn, err := net.Dial("unix", path)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		first = cmp.Or(first, conn)
		_ = conn.SetDeadline(time.Now().Add(answerTimeout))
		fmt.Fprint(conn, "GET /v1/status HTTP/1.1\r\nHost: spacegw\r\n\r\n")
		if _, err := conn.Read(make([]byte, 1)); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := NewClient(path).Status(t.Context()); err != nil {
		t.Error(err)
	}
	if _, err := io.ReadAll(first); err != nil {
		t.Errorf("the oldest client was kept: %v", err)
	}
}
