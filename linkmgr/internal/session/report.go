package session

import (
	"time"

	"spacegw/internal/status"
)

// Report fills in a link's status from the counters and the session.
func Report(now time.Time, s Session, counters *Counters, link *status.Link) {
	link.TX, link.RX = counters.TX, counters.RX
	link.TX.Dropped, link.RX.Dropped = link.TX.Dropped.Clone(), link.RX.Dropped.Clone()
	line := &counters.Line
	link.RX.Corrected = line.Corrected
	link.RX.Uncorrectable = line.Uncorrectable
	link.RX.SyncLosses = line.SyncLosses
	link.RX.NoiseBytes = line.SkippedBits / 8
	link.RX.Dropped.Add("cut_frame", line.Cut)
	link.Range.Source = "none"
	s.Report(now, link)
	for _, text := range []string{line.Hint, line.Warning} {
		if text != "" && text != link.Message {
			link.Warnings = append(link.Warnings, text)
		}
	}
}

// CountSent counts what a Source gives, unless it is nil, and returns it.
func (c *Counters) CountSent(packet []byte) []byte {
	if packet != nil {
		c.TX.Packets++
		c.TX.Bytes += uint64(len(packet))
	}
	return packet
}

// CountDelivered counts a packet that the host has taken.
func (c *Counters) CountDelivered(packet []byte) {
	c.RX.Packets++
	c.RX.Bytes += uint64(len(packet))
}

// CountDropped counts drops in one direction. Sending is from the host to the modem.
func (c *Counters) CountDropped(sending bool, reason string, n uint64) {
	if sending {
		c.TX.Dropped.Add(reason, n)
	} else {
		c.RX.Dropped.Add(reason, n)
	}
}
