package bench

import (
	"errors"
	"testing"

	"spacegw/encap"
	"spacegw/encap/hrdl"
	"spacegw/encap/packet"
)

// All of these count bits of the line. At 50M every second byte time is a SYNC, which
// is the slowest line to code.
var (
	hrdlEncode     = newWorkload("HRDL encode, 95M allocated", prepareHRDL(95e6, false))
	hrdlEncodeEven = newWorkload("HRDL encode, 50M allocated", prepareHRDL(50e6, false))
	hrdlDecode     = newWorkload("HRDL decode and check, 95M allocated", prepareHRDL(95e6, true))
	hrdlDecodeEven = newWorkload("HRDL decode and check, 50M allocated", prepareHRDL(50e6, true))
)

func BenchmarkHRDLCoding(b *testing.B) {
	compare(b, "Mbaud", side{name: "the HRDL line", measure: func(*testing.B) float64 { return hrdl.LineBps / 1e6 }},
		hrdlEncode.side(atLeast(10)), hrdlEncodeEven.side(atLeast(10)), hrdlDecode.side(atLeast(10)), hrdlDecodeEven.side(atLeast(10)))
}

func prepareHRDL(allocatedBps int64, decoding bool) func() (step, error) {
	const packets, packetBytes = 100, 1536
	settings := hrdl.Settings{Mode: hrdl.PacketMode, AllocatedBps: allocatedBps}
	header := hrdl.Header{SpaceHeader: packet.SpaceHeader{Secondary: true, DataBytes: packetBytes - packet.SpaceHeaderBytes}, Checkword: true}
	return func() (step, error) {
		var encoder hrdl.Encoder
		var frame []byte
		data, line := randomBytes(packets*packetBytes), encoder.Append(nil, hrdl.LockOnSyncs)
		encode := func() (int, error) {
			line = line[:0]
			for i := range packets {
				frame = append(header.Append(frame[:0]), data[i*packetBytes:][:packetBytes-hrdl.HeaderBytes-hrdl.CheckwordBytes]...)
				sum := hrdl.Checkword(frame)
				layout := settings.Layout(packetBytes)
				encoder.Begin(append(frame, byte(sum>>8), byte(sum)), layout, true)
				line = encoder.Append(line, int(layout.ByteTimes))
			}
			line = encoder.Append(encoder.Flush(line), 4)
			return len(line), nil
		}
		if !decoding {
			return encode, nil
		}
		_, err := encode()
		decoder := hrdl.NewDecoder(settings)
		return func() (int, error) {
			good := 0
			decoder.Decode(line, func(f encap.Frame) {
				if f.Breach == nil {
					if _, _, wrong := hrdl.ParsePacket(f.Data); wrong == nil {
						good++
					}
				}
			})
			if good < packets-1 { // where the line repeats, its level may jump
				return 0, errors.New("packets were lost")
			}
			return len(line), nil
		}, err
	}
}
