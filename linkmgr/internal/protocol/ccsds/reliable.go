package ccsds

import (
	"encoding/binary"
	"time"

	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
)

// A record is what must be kept of a frame to build it again, or to take it later.
// All else is made anew, so that a repeat has a fresh IV, report and insert zone.
//
//	| sub-channel | flags | insert length (16) | channel's insert | data field |
const (
	recordHeaderBytes = 4
	recordGrouped     = 1
	recordPointed     = 2
	recordBegins      = 4
	recordEnds        = 8
)

func appendRecord(dst []byte, h *header, field []byte) []byte {
	var flags byte
	for i, set := range [...]bool{h.grouped, h.pointed, h.outline.begins, h.outline.ends} {
		if set {
			flags |= 1 << i
		}
	}
	dst = binary.BigEndian.AppendUint16(append(dst, byte(h.subchannel), flags), uint16(len(h.channelInsert)))
	return append(append(dst, h.channelInsert...), field...)
}

func parseRecord(record []byte, h *header) (field []byte) {
	fieldAt := recordHeaderBytes + int(binary.BigEndian.Uint16(record[2:]))
	h.subchannel, h.grouped, h.pointed = int(record[0]), record[1]&recordGrouped != 0, record[1]&recordPointed != 0
	h.outline.begins, h.outline.ends = record[1]&recordBegins != 0, record[1]&recordEnds != 0
	h.channelInsert = record[recordHeaderBytes:fieldAt]
	return record[fieldAt:]
}

// remember hands a new frame, in which so many packets end, to the FOP, and returns its number.
func (f *fop) remember(now time.Time, h *header, field []byte, packets int) cop1.Number {
	f.record = appendRecord(f.record[:0], h, field)
	return f.Send(now, f.record, packets)
}

// buildRepeat builds the command or the repeated frame that the FOP has due, if any.
func (c *outChannel) buildRepeat(frame []byte) int {
	t := c.tx
	due, ok := c.fop.Next(t.now)
	if !ok {
		return 0
	}
	h := c.startHeader()
	if due.Command {
		return c.buildCommand(frame, due.Data)
	}
	t.counters.TX.Retransmits++
	h.count = t.peer.extendedCount(due.Number)
	field := parseRecord(due.Data, h)
	return t.finish(frame, copy(t.fieldRoom(frame, c.settings.security), field), c.settings.security)
}

// buildCommand builds a BC frame, which SDLS leaves alone.
func (c *outChannel) buildCommand(frame, directive []byte) int {
	t := c.tx
	h, z := &t.header, &t.zone
	h.kind, h.countBits, h.grouped, h.pointed, h.hasOCF = command, 0, false, t.plan.fixed(), t.plan.ocf
	if t.peer.farTag != 0 { // another make may expect no count
		t.peer.putTag(t.now, h)
	}
	field := t.fieldRoom(frame, nil)
	start := t.format.fieldHeaderBytes(h)
	if !t.plan.fixed() {
		field = field[:start+len(directive)]
	}
	clear(field[start+copy(field[start:], directive):])
	*z = zone{outline: outline{content: messages, begins: true, ends: true}, data: directive}
	t.format.putFieldHeader(field, h, z)
	return t.finish(frame, len(field), nil)
}

// obey takes a BC frame for the channel.
func (c *inChannel) obey(directive []byte) (drop string) {
	switch farm := c.control.farmOf[c.totals.VCID]; {
	case farm != nil:
		restarted, ok := farm.Command(c.now, directive)
		if !ok {
			return dropBadCommand
		}
		if restarted {
			c.breakStreams()
		}
	case c.plan.twoWay:
		c.commandAt = c.now
		return dropCommand
	default:
		c.overhear()
		c.listener.Command(directive)
	}
	return ""
}

// overhear starts to put the frames of another's COP-1 in order, where this end cannot answer.
func (c *inChannel) overhear() {
	if c.listener != nil {
		return
	}
	var h header
	var z zone
	c.listener = cop1.NewListener(func(record []byte, afterGap bool) {
		if afterGap {
			c.totals.Gaps++
			c.breakStreams()
		}
		h = header{vcid: c.totals.VCID, kind: sequenced}
		if c.parseField(parseRecord(record, &h), &h, &z) {
			c.take(&h, &z)
		}
	})
}
