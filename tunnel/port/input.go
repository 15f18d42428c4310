package port

import (
	"errors"
	"fmt"
	"io"
)

// input turns what one opening of the device brings into packets in the lanes.
type input struct {
	*Port
	done    <-chan struct{}
	partial []byte // the start of a packet on a byte stream
	// lost says why the stream's packets can no longer be told apart.
	lost error
}

// read runs until the device fails or done closes.
func (p *Port) read(device Device, done <-chan struct{}) error {
	in := &input{Port: p, done: done}
	take := in.takePiece
	if p.config.Kind == Datagrams {
		take = func(datagram []byte) { _ = in.split(datagram, true) }
	}
	for {
		err := device.Read(take)
		if err != nil && in.lost == nil {
			in.split(in.partial, true)
		}
		p.config.Arrived()
		// A connection is closed, so that its sender starts afresh. A file is read to its
		// end, or the next opening would send whatever looks like a packet in the rest.
		if in.lost != nil && (err != nil || p.config.Kind == Connection) {
			return fmt.Errorf("the rest of its input is dropped: %w", in.lost)
		}
		if err != nil {
			return err
		}
	}
}

func (in *input) takePiece(piece []byte) {
	if in.lost == nil {
		in.partial = append(in.partial, piece...)
		in.partial = append(in.partial[:0], in.split(in.partial, false)...)
	}
}

// split queues the packets in data, and returns the start of an unfinished one.
func (in *input) split(data []byte, atEnd bool) (rest []byte) {
	for len(data) > 0 {
		advance, packet, err := in.config.Split(data, atEnd)
		switch {
		case errors.Is(err, io.ErrUnexpectedEOF), err == nil && advance == 0 && atEnd:
			in.count(in.inputDrops, "port_cut", 1)
			return nil
		case err != nil:
			in.count(in.inputDrops, "port_malformed", 1)
			if in.config.Kind != Datagrams {
				in.lost = err
			}
			return nil
		case advance == 0:
			return data
		case len(packet) > 0:
			in.queue(packet)
		}
		data = data[advance:]
	}
	return nil
}

func (in *input) queue(packet []byte) {
	lane, dropReason := in.config.Steer(packet)
	for dropReason == "" && !in.lanes[lane].Push(nil, packet) {
		in.config.Arrived()
		if in.config.Kind == Datagrams {
			dropReason = "port_full"
			break
		}
		select {
		case <-in.laneRoom:
		case <-in.done:
			dropReason = "port_closed"
		}
	}
	if dropReason != "" {
		in.count(in.inputDrops, dropReason, 1)
	}
}
