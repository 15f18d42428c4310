package control

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"net/url"
	"syscall"
	"time"

	"spacegw/internal/config"
	"spacegw/internal/status"
)

const answerTimeout = 10 * time.Second

// Client talks to a gateway through its control socket. It holds no connection
// between calls, so it outlives a restart of the gateway.
type Client struct {
	socket string
	http   http.Client
}

// NewClient returns a client of the control socket at a path.
func NewClient(socket string) *Client {
	dial := func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", socket)
	}
	return &Client{socket, http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}}
}

// Status reports every link.
func (c *Client) Status(ctx context.Context) (status.Gateway, error) { return c.StatusOf(ctx, "") }

// StatusOf reports one link, or every link if the name is empty.
func (c *Client) StatusOf(ctx context.Context, link string) (status.Gateway, error) {
	return call[status.Gateway](ctx, c, http.MethodGet, "/v1/status?link="+url.QueryEscape(link), nil)
}

// Command runs a link's command, such as "up".
func (c *Client) Command(ctx context.Context, link, name string, args map[string]string) error {
	body, err := json.Marshal(args)
	if err == nil {
		_, err = call[struct{}](ctx, c, http.MethodPost, "/v1/links/"+url.PathEscape(link)+"/"+name, body)
	}
	return err
}

func call[T any](ctx context.Context, c *Client, method, path string, body []byte) (answer T, err error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	return await[T](ctx, c, method, path, body)
}

// await is call for as long as ctx lasts.
func await[T any](ctx context.Context, c *Client, method, path string, body []byte) (answer T, err error) {
	stream, err := c.open(ctx, method, path, body)
	if err != nil {
		return answer, err
	}
	defer stream.Close()
	if err := json.NewDecoder(stream).Decode(&answer); err != nil {
		return answer, fmt.Errorf("%s does not answer as a gateway does: %w", c.socket, err)
	}
	return answer, nil
}

// open returns the body of a successful answer.
func (c *Client) open(ctx context.Context, method, path string, body []byte) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://spacegw"+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(request)
	switch {
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("no permission for %s; use sudo, or join the spacegw group", c.socket)
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("no gateway runs at %s; start one, or name its control socket with -s", c.socket)
	case err != nil:
		return nil, fmt.Errorf("the gateway at %s: %w", c.socket, errors.Unwrap(err))
	case response.StatusCode == http.StatusOK:
		return response.Body, nil
	}
	defer response.Body.Close()
	var refusal failure
	if json.NewDecoder(response.Body).Decode(&refusal) != nil || refusal.Error == "" {
		refusal.Error = "the gateway answered " + response.Status
	}
	if response.StatusCode == statusBadConfig {
		return nil, &config.Error{Problems: []string{refusal.Error}}
	}
	return nil, errors.New(refusal.Error)
}
