package port

import (
	"cmp"
	"errors"
	"fmt"
	"io"
)

// input turns what one opening of the device brings into packets in the lanes. It holds
// Port.intake, except while it waits.
type input struct {
	*Port
	done    <-chan struct{}
	fail    func(error) // ends the opening
	partial []byte      // the start of a packet on a byte stream
	begun   bool        // something has come
	refusal string      // the reason to drop whatever else comes
	// lost says why the stream's packets can no longer be told apart.
	lost error
}

// read runs until the device fails or done closes.
func (in *input) read(device Device) error {
	in.intake.Lock()
	defer in.intake.Unlock()
	in.opening = in
	take := func(data []byte) {
		in.intake.Lock()
		defer in.intake.Unlock()
		if in.begun = in.begun || len(data) > 0; in.config.Kind == Datagrams {
			in.split(data, true)
		} else {
			in.takePiece(data)
		}
	}
	for {
		in.intake.Unlock()
		err := device.Read(take)
		in.intake.Lock()
		if err != nil && in.lost == nil {
			in.partial = in.split(in.partial, true)
		}
		in.config.Arrived()
		// A connection is closed, so that its sender starts afresh. A file is read to its
		// end, or the next opening would send whatever looks like a packet in the rest.
		if in.lost != nil && (err != nil || in.config.Kind == Connection) {
			return fmt.Errorf("the rest of its input is dropped: %w", in.lost)
		}
		if err != nil {
			return err
		}
	}
}

// refuse and midPacket accept the nil of a port that was never open.
func (in *input) refuse(reason string) {
	if in != nil {
		in.refusal = reason
	}
}

func (in *input) midPacket() bool { return in != nil && len(in.partial) > 0 }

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
		case len(packet) > 0 && !in.queue(packet):
			in.awaitRoom()
			continue // the port may have been rewired
		}
		data = data[advance:]
	}
	return nil
}

// queue returns false if the packet must wait for room.
func (in *input) queue(packet []byte) bool {
	lane, dropReason := in.config.Steer(packet)
	if dropReason = cmp.Or(in.refusal, dropReason); dropReason == "" && !in.lanes[lane].Push(nil, packet) {
		if in.config.Arrived(); in.config.Kind != Datagrams {
			return false
		}
		dropReason = "port_full"
	}
	if dropReason != "" {
		in.count(in.inputDrops, dropReason, 1)
	}
	return true
}

func (in *input) awaitRoom() {
	in.intake.Unlock()
	select {
	case <-in.laneRoom:
		in.intake.Lock()
	case <-in.done:
		in.intake.Lock()
		in.refusal = cmp.Or(in.refusal, "port_closed")
	}
}
