package link

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"time"

	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
	"spacegw/tunnel"
)

const (
	// TCP keeps a round trip's worth on the path and half of one in the queue, and a loss holds
	// up another. Linux spends a part of each buffer on bookkeeping.
	neededTCPRoundTrips, advisedTCPRoundTrips = 4, 8
	// tcpAckShare is an acknowledgement of 66 bytes for every two full segments.
	tcpAckShare = 66.0 / (2 * 1514)
	// arpPatience is how long Linux asks for a neighbour before it drops what waits for it.
	arpPatience = 3 * time.Second
)

// ExplainPath tells `check` how much the link can take, and what would make it faster.
func (c *Config) ExplainPath() (facts []session.Fact) {
	if c.InterfaceConfig != nil && c.Sends && c.RateBps > 0 {
		facts = append(facts, session.Fact{Label: "queue", Text: c.explainQueue()})
	}
	if c.Hold > 0 {
		facts = append(facts, c.holdSettings().Explain(c.payloadBps()))
	}
	for _, advice := range c.advise(c.RoundTrip) {
		facts = append(facts, session.Fact{Label: "advice", Text: advice})
	}
	return facts
}

func (c *Config) explainQueue() string {
	bps := c.payloadBps()
	most := tunnel.QueueBytes(bps, 24*time.Hour)
	text := fmt.Sprintf("%s, growing with the round trip", status.FormatBytes(uint64(tunnel.QueueBytes(bps, 0))))
	if c.RoundTrip > 0 {
		text = fmt.Sprintf("%s for a round trip of %v", status.FormatBytes(uint64(tunnel.QueueBytes(bps, c.RoundTrip))), c.RoundTrip)
	}
	// The queue aims at half a round trip, and at no more than half its limit.
	return text + fmt.Sprintf("; its limit of %s serves one TCP transfer up to a round trip of %s s",
		status.FormatBytes(uint64(most)), status.FormatFigure(8*float64(most)/bps, 3))
}

// tcpBufferBytes returns the most that this host gives a connection, or 0 if it will not tell.
func tcpBufferBytes(setting string) (most float64) {
	var least, usual float64
	text, _ := os.ReadFile("/proc/sys/net/ipv4/" + setting)
	_, _ = fmt.Sscan(string(text), &least, &usual, &most)
	return most
}

// advise says what limits the link at a round trip, which is 0 if unknown.
func (c *Config) advise(roundTrip time.Duration) (advice []string) {
	add := func(format string, args ...any) { advice = append(advice, fmt.Sprintf(format, args...)) }
	if !c.Sends || !c.Receives {
		return nil
	}
	shape, backBps := c.Plan.Shape(), c.Receiving().RateBps
	sendBps, receiveBps := c.payloadBps(), backBps*shape.PayloadShare
	if c.InterfaceConfig != nil {
		sent, received := sendBps/8*roundTrip.Seconds(), receiveBps/8*roundTrip.Seconds()
		exceeds := func(bytes float64, setting string) bool {
			const linuxDefault = 4 << 20
			return bytes > 0 && neededTCPRoundTrips*bytes > cmp.Or(tcpBufferBytes(setting), linuxDefault)
		}
		if exceeds(sent, "tcp_wmem") || exceeds(received, "tcp_rmem") {
			size := int64(min(math.Exp2(math.Ceil(math.Log2(advisedTCPRoundTrips*max(sent, received)))), 1<<30))
			add(`TCP needs larger buffers to fill this path; on the hosts at both ends run: sysctl net.ipv4.tcp_rmem="4096 131072 %d" net.ipv4.tcp_wmem="4096 16384 %[1]d"`, size)
		}
		if backBps > 0 && sendBps*tcpAckShare > backBps {
			add("the way back carries TCP's acknowledgements for only about %s; send bulk data over UDP, with `repair`", status.FormatRate(backBps/tcpAckShare))
		}
		if c.Interface == session.Ethernet && roundTrip >= arpPatience {
			add("ARP gives up after %v, which is within this round trip; use `mode: tun`, or permanent neighbour entries", arpPatience)
		}
	}
	for _, stream := range shape.Streams {
		if stream.WindowBytes == 0 || sendBps == 0 {
			continue
		}
		// The acknowledgement rides in a frame of the way back, and waits for the one before it.
		windowBits, report := 8*float64(stream.WindowBytes), 2*session.Airtime(8*float64(shape.ReportBytes), backBps)
		ceiling := windowBits / (roundTrip + report).Seconds()
		switch {
		case ceiling >= sendBps:
		case report > roundTrip:
			add("the way back reports too seldom for COP-1, and holds channel %d to %s; shorten its frames or raise its rate, or use `repair` in place of `reliable`",
				stream.Channel, status.FormatRate(ceiling))
		default:
			add("COP-1's window holds channel %d to %s at this round trip; use frames %s times as long, or `repair` in place of `reliable`",
				stream.Channel, status.FormatRate(ceiling), status.FormatFigure(math.Ceil(10*sendBps/ceiling)/10, 2))
		}
	}
	return advice
}
