package recording

import (
	"bufio"
	"errors"
	"io"
	"time"

	"github.com/google/gopacket/layers"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/recording/input"
	"spacegw/linkmgr/internal/session"
)

// captureReader reads the Ethernet frames or IP datagrams of a pcap or pcapng file.
type captureReader struct {
	capture *input.Capture
	cargo   session.Cargo
	skipped status.Drops
	scratch []byte
}

func newCaptureReader(in *bufio.Reader, cargo session.Cargo, skipped status.Drops) (*captureReader, error) {
	if start, _ := in.Peek(16); !input.IsCapture(start) {
		return nil, errors.New("the input is not a pcap or pcapng file; for space packets use --input packets")
	}
	capture, err := input.NewCapture(in)
	return &captureReader{capture: capture, cargo: cargo, skipped: skipped}, err
}

func (r *captureReader) next() ([]byte, time.Time, error) {
	for {
		captured, err := r.capture.Next()
		if errors.Is(err, input.ErrCut) {
			r.skipped.Count("cut_by_end_of_file")
			err = io.EOF
		}
		if err != nil {
			return nil, time.Time{}, err
		}
		packet, reason := r.payload(captured)
		if reason == "" {
			return packet, captured.Time, nil
		}
		r.skipped.Count(reason)
	}
}

// payload returns what the link carries of a captured packet, or the reason to skip it.
func (r *captureReader) payload(captured input.Packet) (packet []byte, reason string) {
	isEthernet := captured.LinkType == input.Ethernet
	payload, kind, known := captured.Network()
	switch {
	case !known && !isEthernet:
		return nil, "not_ethernet"
	case captured.Partial:
		return nil, "captured_in_part"
	case len(captured.Data) < input.EthernetHeaderBytes && isEthernet:
		return nil, "runt"
	case r.cargo == session.Ethernet && isEthernet:
		return captured.Data, ""
	// Frames without addresses are not mixed with real ones. A type below 1500 is one of Linux's own.
	case r.cargo == session.Ethernet && !r.capture.HasEthernet() && kind > layers.EthernetType(1500):
		r.scratch = appendEthernet(r.scratch[:0], kind, payload)
		return r.scratch, ""
	case r.cargo == session.Ethernet:
		return nil, "not_ethernet"
	}
	if packet = captured.Datagram(); packet == nil {
		return nil, "not_ip"
	}
	return packet, ""
}
