// Package control is the gateway's HTTP API and its client. The control socket
// serves all of it; the optional TCP listener serves only what changes nothing.
package control

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"spacegw/internal/status"
)

// DefaultSocket is where the control socket is unless configured otherwise.
const DefaultSocket = "/run/spacegw/control.sock"

// ErrNoSuchLink is wrapped by a Gateway's errors for a name that it does not know.
var ErrNoSuchLink = errors.New("no such link")

// Gateway is what the API serves.
type Gateway interface {
	// Status reports one link, or all of them if link is empty.
	Status(ctx context.Context, link string) (status.Gateway, error)
	Command(ctx context.Context, link, name string, args map[string]string) error
	// Reload reads the configuration file again.
	Reload(ctx context.Context) (status.Reloaded, error)
	// Capture writes pcapng until ctx ends or the link stops.
	Capture(ctx context.Context, link string, frames bool, out io.Writer) error
}

// Views are further routes that change nothing, by their pattern.
type Views map[string]http.Handler

const maxRequestBytes = 64 << 10

type api struct {
	gateway Gateway
	views   Views
}

// failure is the body of every answer that is not a success.
type failure struct {
	Error string `json:"error"`
}

// ReadOnlyHandler serves the routes that change nothing.
func ReadOnlyHandler(gateway Gateway, views Views) http.Handler {
	return (&api{gateway, views}).readOnlyRoutes()
}

// Handler serves every route.
func Handler(gateway Gateway, views Views) http.Handler {
	a := &api{gateway, views}
	mux := a.readOnlyRoutes()
	mux.HandleFunc("POST /v1/links/{link}/{command...}", a.command)
	mux.HandleFunc("POST /v1/reload", a.reload)
	mux.HandleFunc("GET /v1/links/{link}/capture", a.capture)
	return mux
}

func (a *api) readOnlyRoutes() *http.ServeMux {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /v1/status", a.status)
	for pattern, view := range a.views {
		mux.Handle(pattern, view)
	}
	return mux
}

func (a *api) status(w http.ResponseWriter, r *http.Request) {
	report, err := a.gateway.Status(r.Context(), r.URL.Query().Get("link"))
	if err != nil {
		writeError(w, http.StatusServiceUnavailable, err)
		return
	}
	writeJSON(w, http.StatusOK, report)
}

func (a *api) command(w http.ResponseWriter, r *http.Request) {
	var args map[string]string
	err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequestBytes)).Decode(&args)
	if err != nil && !errors.Is(err, io.EOF) {
		writeError(w, http.StatusBadRequest, errors.New("the body must be empty, or a JSON object of strings"))
		return
	}
	if err := a.gateway.Command(r.Context(), r.PathValue("link"), r.PathValue("command"), args); err != nil {
		writeError(w, http.StatusBadRequest, err)
		return
	}
	writeJSON(w, http.StatusOK, struct{}{})
}

func writeError(w http.ResponseWriter, code int, err error) {
	if errors.Is(err, ErrNoSuchLink) {
		code = http.StatusNotFound
	}
	writeJSON(w, code, failure{err.Error()})
}

func writeJSON[T any](w http.ResponseWriter, code int, value T) {
	body, err := json.Marshal(value)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(code)
	_, _ = w.Write(append(body, '\n')) // a client that has gone needs no answer
}
