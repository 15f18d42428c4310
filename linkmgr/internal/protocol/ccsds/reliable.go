package ccsds

import (
	"encoding/binary"
	"time"

	"spacegw/linkmgr/internal/protocol/ccsds/cop1"
)

// arq is COP-1 on one virtual channel: the FOP-1 of what this end sends, and the
// FARM-1 of what it receives.
type arq struct {
	fop     *cop1.FOP
	farm    *cop1.FARM
	channel *outChannel
	record  []byte
	// reportedAt is when the far end last reported on the channel.
	reportedAt time.Time
}

func newARQ(p *plan, c *channelPlan) *arq {
	// A report waits for the frame that is on the line and for those of the other
	// channels, and an acknowledged frame and its report each cross the line.
	allowance := time.Duration(3+len(p.channels)) * p.airtime(p.sendBytes)
	return &arq{fop: cop1.NewFOP(c.cop1, allowance), farm: cop1.NewFARM(c.cop1, c.id)}
}

// A record is what must be kept of a frame to build it again, or to take it later.
// All else is made anew, so that a repeat has a fresh IV, report and insert zone.
//
//	| sub-channel | flags | insert length (16) | channel's insert | data field |
const (
	recordHeaderBytes = 4
	recordGrouped     = 1
	recordPointed     = 2
)

func appendRecord(dst []byte, h *header, field []byte) []byte {
	var flags byte
	if h.grouped {
		flags |= recordGrouped
	}
	if h.pointed {
		flags |= recordPointed
	}
	dst = binary.BigEndian.AppendUint16(append(dst, byte(h.subchannel), flags), uint16(len(h.channelInsert)))
	return append(append(dst, h.channelInsert...), field...)
}

func parseRecord(record []byte, h *header) (field []byte) {
	fieldAt := recordHeaderBytes + int(binary.BigEndian.Uint16(record[2:]))
	h.subchannel, h.grouped, h.pointed = int(record[0]), record[1]&recordGrouped != 0, record[1]&recordPointed != 0
	h.channelInsert = record[recordHeaderBytes:fieldAt]
	return record[fieldAt:]
}

// remember hands a new frame, in which so many packets end, to the FOP, and returns its count.
func (a *arq) remember(now time.Time, h *header, field []byte, packets int) uint64 {
	a.record = appendRecord(a.record[:0], h, field)
	return uint64(a.fop.Send(now, a.record, packets))
}

// buildRepeat builds the command or the repeated frame that the FOP has due, if any.
func (c *outChannel) buildRepeat(frame []byte) int {
	due, ok := c.arq.fop.Next(c.now)
	if !ok {
		return 0
	}
	h := c.startHeader()
	if due.Command {
		return c.buildCommand(frame, due.Data)
	}
	c.counters.TX.Retransmits++
	h.count = uint64(due.Sequence)
	field := parseRecord(due.Data, h)
	return c.finish(frame, copy(c.fieldRoom(frame, c.settings.security), field), c.settings.security)
}

// buildCommand builds a BC frame, which SDLS leaves alone.
func (c *outChannel) buildCommand(frame, directive []byte) int {
	h, z := &c.tx.header, &c.tx.zone
	h.kind, h.countBits, h.grouped, h.pointed, h.hasOCF = command, 0, false, c.plan.fixed(), c.plan.ocf
	field := c.fieldRoom(frame, nil)
	start := c.format.fieldHeaderBytes(h)
	if !c.plan.fixed() {
		field = field[:start+len(directive)]
	}
	clear(field[start+copy(field[start:], directive):])
	*z = zone{content: messages, data: directive, begins: true, ends: true}
	c.format.putFieldHeader(field, h, z)
	return c.finish(frame, len(field), nil)
}

// dueReport returns the place in arqs of a FARM with news, or -1.
func (e *endpoint) dueReport() int {
	for i, a := range e.arqs {
		if a.member.farm.ReportDue() {
			return i
		}
	}
	return -1
}

// putReport fills an OCF: with news if there is any, and else for each channel in turn.
func (e *endpoint) putReport(ocf []byte) {
	if len(e.arqs) == 0 {
		clear(ocf)
		return
	}
	i := max(e.dueReport(), 0)
	e.arqs[i].member.farm.CLCW().Append(ocf[:0])
	e.arqs.served(i)
}

// takeReport passes the CLCW of an OCF to the FOP that it concerns.
func (e *endpoint) takeReport(ocf []byte) {
	if len(e.arqs) == 0 || ocf == nil {
		return
	}
	clcw, ok := cop1.ParseCLCW(ocf)
	if !ok || e.arqOf[clcw.VCID] == nil {
		return
	}
	a := e.arqOf[clcw.VCID]
	a.reportedAt = e.now
	a.fop.Report(e.now, clcw)
	e.settleLoss(a)
}

// settleLoss counts the packets whose fate a restart of COP-1 has left unknown.
func (e *endpoint) settleLoss(a *arq) {
	if packets, ok := a.fop.TakeLoss(); ok {
		e.counters.TX.Dropped.Add(dropUnconfirmed, uint64(packets))
		a.channel.abandon(dropUnconfirmed)
	}
}

// obey takes a BC frame for the channel.
func (c *inChannel) obey(directive []byte) (drop string) {
	a := c.arqOf[c.totals.VCID]
	switch {
	case a != nil:
		restarted, ok := a.farm.Command(directive)
		if !ok {
			return dropBadCommand
		}
		if restarted {
			c.breakStreams()
		}
	case c.plan.twoWay():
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
