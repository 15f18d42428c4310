package framing

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"spacegw/encap"
	"spacegw/encap/aos"
	"spacegw/encap/fecf"
	"spacegw/encap/tc"
	"spacegw/encap/tm"
	"spacegw/encap/uslp"
	"spacegw/internal/testkit/testenv"
)

const fixedBytes = 223

func noise(r *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(r.Uint32())
	}
	return data
}

func makeFrames(r *rand.Rand, f *Format, check fecf.Kind, count int) (frames [][]byte) {
	var counts [2]uint32
	for i := range count {
		frame, vc := noise(r, fixedBytes), uint8(i/3%2)
		if f.SelfDelimiting {
			frame = frame[:20+r.IntN(200)]
		}
		switch counts[vc]++; f {
		case AOS:
			aos.Header{SCID: 77, VCID: vc, Count: counts[vc]}.Put(frame)
		case TM:
			tm.Header{SCID: 77, VCID: vc, MasterCount: uint8(i), Count: uint8(counts[vc])}.Put(frame)
		case TC:
			tc.Header{SCID: 77, VCID: vc, Bypass: true, FrameBytes: len(frame)}.Put(frame)
		case USLP:
			uslp.Header{SCID: 77, VCID: vc, FrameBytes: len(frame), CountBytes: 2, Count: uint64(counts[vc])}.Put(frame)
		}
		check.Put(frame)
		frames = append(frames, frame)
	}
	return frames
}

func streamOf(f *Format, frameBytes int) Stream {
	return Stream{Format: f, Length: func(prefix []byte) int {
		switch h, ok := f.parse(prefix); {
		case len(prefix) < HeadBytes:
			return 0
		case !ok:
			return -1
		case f.SelfDelimiting:
			return h.FrameBytes
		}
		return frameBytes
	}}
}

func split(s *Splitter, pieces ...[]byte) (frames [][]byte) {
	for _, piece := range pieces {
		s.Decode(piece, func(f encap.Frame) { frames = append(frames, bytes.Clone(f.Data)) })
	}
	return frames
}

func splitAll(s *Splitter, data []byte, pieceBytes int) [][]byte {
	frames := split(s, slices.Collect(slices.Chunk(data, pieceBytes))...)
	s.Flush(func(f encap.Frame) { frames = append(frames, bytes.Clone(f.Data)) })
	return frames
}

func among(frames [][]byte) func([]byte) bool {
	return func(frame []byte) bool {
		return slices.ContainsFunc(frames, func(f []byte) bool { return bytes.Equal(f, frame) })
	}
}

// R2: one damaged frame must cost no other, live or recorded.
func TestDamagedFrameCostsNoOther(t *testing.T) {
	for seed := range uint64(1200) {
		r := rand.New(rand.NewPCG(seed, 0))
		format, check := Formats[seed%4], fecf.Kind(seed/4%2)
		stream := streamOf(format, fixedBytes)
		stream.Recorded, stream.HeaderBytes = r.IntN(2) == 0, r.IntN(2)*12
		frames := makeFrames(r, format, check, 30)
		victim, damage := 4+r.IntN(20), r.IntN(4)
		var data []byte
		for i, frame := range frames {
			if i == victim {
				frame = [][]byte{noise(r, len(frame)), frame[:1+r.IntN(len(frame)-1)], noise(r, r.IntN(999)), make([]byte, len(frame))}[damage]
			}
			data = slices.Concat(data, noise(r, stream.HeaderBytes), frame)
		}
		got := splitAll(NewSplitter(stream), data, 1+r.IntN(700))
		if lost := slices.DeleteFunc(slices.Delete(frames, victim, victim+1), among(got)); len(lost) > 0 || len(got) > 33 {
			t.Errorf("seed %d, %s, %v, recorded %t, damage %d: %d other frames are lost, and %d came", seed, format.Name, check, stream.Recorded, damage, len(lost), len(got))
		}
	}
}

func TestFirstFrameOfAChannelIsFoundBehindNoise(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	frames := makeFrames(r, AOS, fecf.None, 12)
	frames[5] = make([]byte, fixedBytes)
	for i := 6; i < len(frames); i += 2 { // so that no neighbours share a count
		frames[i][1] ^= 0x20
	}
	stream := streamOf(AOS, fixedBytes)
	stream.Recorded = true
	if got := splitAll(NewSplitter(stream), slices.Concat(frames...), 1000); !among(got)(frames[6]) {
		t.Errorf("it is not among the %d that came", len(got))
	}
}

// R2, on the recording of the report.
func TestRealFramesAreFoundAroundOneOfNoise(t *testing.T) {
	file := testenv.Vector(t, "saved/tianwen2_one_bad_frame.frames")
	got := splitAll(NewSplitter(streamOf(AOS, 892)), file, 1000)
	if lost := slices.DeleteFunc(slices.Collect(slices.Chunk(file, 892)), among(got)); len(lost) > 1 {
		t.Errorf("%d frames are lost", len(lost))
	}
}

func TestLiveFrameDoesNotWaitForTheNext(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for _, format := range Formats[:4] {
		s := NewSplitter(streamOf(format, fixedBytes))
		for i, frame := range makeFrames(r, format, fecf.None, 8) {
			if got := split(s, frame[:9], frame[9:]); len(got) != 1 || !bytes.Equal(got[0], frame) {
				t.Fatalf("%s: frame %d gave %d", format.Name, i, len(got))
			}
		}
	}
}

func TestFalseLengthDoesNotHoldUpAQuietLine(t *testing.T) {
	frames := makeFrames(rand.New(rand.NewPCG(1, 0)), TC, fecf.CRC16, 4)
	frames[1][2] |= 3
	if got := split(NewSplitter(streamOf(TC, 0)), frames[:3]...); len(got) != 2 || !bytes.Equal(got[1], frames[2]) {
		t.Errorf("%d frames came", len(got))
	}
}

func TestStreamIsJoinedInMidFrame(t *testing.T) {
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 1))
		format := Formats[seed%4]
		frames := makeFrames(r, format, fecf.CRC16, 20)
		got := splitAll(NewSplitter(streamOf(format, fixedBytes)), slices.Concat(frames...)[1+r.IntN(18):], 100)
		if lost := slices.DeleteFunc(frames[1:], among(got)); len(lost) > 0 {
			t.Errorf("seed %d, %s: %d frames are lost", seed, format.Name, len(lost))
		}
	}
}

func FuzzSplitter(f *testing.F) {
	for i, format := range Formats[:4] {
		f.Add(slices.Concat(makeFrames(rand.New(rand.NewPCG(1, 0)), format, fecf.CRC16, 4)...), uint8(i), uint8(0), uint8(50))
	}
	f.Fuzz(func(t *testing.T, data []byte, kind, gap, pieceBytes uint8) {
		stream := streamOf(Formats[int(kind&7)%len(Formats)], fixedBytes)
		stream.Recorded, stream.HeaderBytes, stream.TrailerBytes = kind&8 != 0, int(gap&15), int(gap>>4)
		s := NewSplitter(stream)
		for _, frame := range splitAll(s, data, 1+int(pieceBytes)) {
			if !bytes.Contains(data, frame) {
				t.Fatalf("%x is not in the input", frame)
			}
		}
		if len(s.held) > 0 || s.Stats().SkippedBits > 8*uint64(len(data)) {
			t.Errorf("%d bytes are held, and %+v", len(s.held), s.Stats())
		}
	})
}
