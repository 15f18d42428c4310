package control

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"
)

func (a *api) capture(w http.ResponseWriter, r *http.Request) {
	what := r.URL.Query().Get("what")
	if what != "" && what != "packets" && what != "frames" {
		writeError(w, http.StatusBadRequest, errors.New("what must be packets or frames"))
		return
	}
	out := &liveAnswer{w: w}
	// A capture lasts as long as its reader likes. Without these, it would end at the usual limit.
	control := http.NewResponseController(w)
	_, _ = control.SetReadDeadline(time.Time{}), control.SetWriteDeadline(time.Time{})
	w.Header().Set("Content-Type", "application/x-pcapng")
	if err := a.gateway.Capture(r.Context(), r.PathValue("link"), what == "frames", out); err != nil && !out.begun {
		writeError(w, http.StatusBadRequest, err)
	}
}

// liveAnswer sends each write at once.
type liveAnswer struct {
	w     http.ResponseWriter
	begun bool
}

func (a *liveAnswer) Write(data []byte) (int, error) {
	a.begun = true
	n, err := a.w.Write(data)
	if err == nil {
		err = http.NewResponseController(a.w).Flush()
	}
	return n, err
}

// Capture is a running capture.
type Capture struct {
	io.Closer
	stream *bufio.Reader
	// Packets counts what was copied, and Dropped what the gateway had no room for.
	Packets, Dropped uint64
}

// Capture starts capturing a link's packets or frames. It lasts until ctx ends.
func (c *Client) Capture(ctx context.Context, link, what string) (*Capture, error) {
	body, err := c.open(ctx, http.MethodGet, "/v1/links/"+url.PathEscape(link)+"/capture?what="+what, nil)
	if err != nil {
		return nil, err
	}
	return &Capture{Closer: body, stream: bufio.NewReaderSize(body, 256<<10)}, nil
}

// ErrCaptureEnded says that the gateway's side of a capture has ended.
var ErrCaptureEnded = errors.New("the capture has ended, since the link was stopped or reloaded")

// CopyTo copies whole pcapng blocks only, so that the output is valid wherever it is
// interrupted. It stops after maxPackets, unless that is 0.
func (c *Capture) CopyTo(out io.Writer, maxPackets uint64) (err error) {
	const (
		headBytes, maxBlockBytes     = 8, 1 << 20
		statisticsBlock, packetBlock = 5, 6
		droppedAt                    = 24 // the value of the statistics' only option
	)
	buffered, order := bufio.NewWriterSize(out, 256<<10), binary.LittleEndian
	defer func() { err = errors.Join(buffered.Flush(), err) }()
	for block := make([]byte, headBytes); maxPackets == 0 || c.Packets < maxPackets; {
		if c.stream.Buffered() == 0 && buffered.Flush() != nil {
			return nil // the writer keeps its error
		}
		if _, err := io.ReadFull(c.stream, block[:headBytes]); err != nil {
			return ErrCaptureEnded
		}
		length := order.Uint32(block[4:])
		if length < headBytes || length > maxBlockBytes {
			return fmt.Errorf("the gateway sent a pcapng block of %d bytes", length)
		}
		block = slices.Grow(block[:headBytes], int(length))[:length]
		if _, err := io.ReadFull(c.stream, block[headBytes:]); err != nil {
			return ErrCaptureEnded
		}
		if _, err := buffered.Write(block); err != nil {
			return nil
		}
		switch kind := order.Uint32(block); {
		case kind == packetBlock:
			c.Packets++
		case kind == statisticsBlock && len(block) >= droppedAt+8:
			c.Dropped = order.Uint64(block[droppedAt:])
		}
	}
	return nil
}
