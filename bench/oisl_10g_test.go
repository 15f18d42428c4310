package bench

import (
	"testing"

	"spacegw/encap/oisl"
	"spacegw/internal/testkit/rig"
)

// oislDataRate10G is the effective data rate at 10 Gbaud, in Mbit/s.
const oislDataRate10G = 8 * oislDataRate1250

func BenchmarkOISLPaced10GOneWay(b *testing.B) {
	link := rig.Link{SideKeys: [2]string{
		"send: {rate: 10G}, receive: {rate: 312.5M}",
		"send: {rate: 312.5M}, receive: {rate: 10G}",
	}}
	goodput := &figure{name: "TCP over OISL at 10G, 312.5M back", unit: "Mbit/s"}
	alternate(b, func(b *testing.B) { goodput.add(b, tcpGoodput(gateways(link))(b)) })
	report(goodput, given("the line allows", "Mbit/s", oislDataRate10G*tcpShare), atLeast(0.95))
}

func BenchmarkOISLPaced10GBothWays(b *testing.B) {
	compare(b, "Mbit/s", side{name: "unpaced", measure: tcpGoodput(gateways(unpacedOISL))},
		side{"TCP over OISL at 10G both ways", atLeast(0.7), tcpGoodput(gateways(rig.Link{Keys: "rate: 10G"}))})
}

// A paced line is full of idle frames whenever it is not full of data.
var (
	oislIdleEncode = newWorkload("OISL idle frames built and encoded", prepareOISLIdleEncode)
	oislIdleDecode = newWorkload("OISL idle frames decoded", prepareOISLIdleDecode)
)

func BenchmarkOISLIdleFrames(b *testing.B) {
	for _, pair := range [][2]workload{{oislEncode, oislIdleEncode}, {oislDecode, oislIdleDecode}} {
		compare(b, "Mbit/s", pair[0].side(target{}), pair[1].side(target{}))
	}
}

// appendIdle codes the sender's next idle frames.
func (s *oislSender) appendIdle(line []byte, count int) []byte {
	frame := s.frames[:oisl.FrameBytes]
	s.header.Type = oisl.Idle
	for range count {
		oisl.FillIdlePayload(oisl.Payload(frame), uint16(s.header.TXFN+1), oisl.DefaultScramblerTap)
		line = s.appendLine(line, frame)
	}
	return line
}

func prepareOISLIdleEncode() (step, error) {
	const batchFrames = 16
	sender, err := newOISLSender()
	line := make([]byte, 0, batchFrames*oisl.LineBytes)
	return func() (int, error) {
		for range oislFrames / batchFrames {
			line = sender.appendIdle(line[:0], batchFrames)
		}
		return oislFrames * oisl.PayloadBytes, nil
	}, err
}

func prepareOISLIdleDecode() (step, error) {
	sender, err := newOISLSender()
	if err != nil {
		return nil, err
	}
	return oislDecodeStep(sender.appendIdle(nil, oislFrames))
}
