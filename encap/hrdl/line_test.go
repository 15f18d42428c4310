package hrdl

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

func TestEncoderSpellsTables313And314(t *testing.T) {
	everyByte := make([]byte, 256)
	for i := range everyByte {
		everyByte[i] = byte(i)
	}
	want := lockedOn().packet(everyByte, 19, 1, 25).packet(everyByte[:100], 19, 1, 25).line()
	for _, piece := range []int64{1, 7, 1152} {
		if got := encode(settings(PacketMode, 100, "19:1"), [][]byte{everyByte, everyByte[:100]}, piece); !bytes.Equal(got, want) {
			t.Errorf("in pieces of %d byte times, the line differs from the tables'", piece)
		}
	}
}

func TestEvenParsingIsFigure332(t *testing.T) {
	s := settings(StationMode, 20, "even")
	if got, want := encode(s, [][]byte{linetest.Noise(1, 12)}, 5), lockedOn().frame(12, 1, 4, 4).line(); !bytes.Equal(got, want) {
		t.Errorf("20 Mbit/s is not parsed 1:4: %+v", s.Layout(12))
	}
}

func TestEveryInvalidCodeIsCountedAndSpoilsItsPacket(t *testing.T) {
	good := goodPacket(100)
	for _, code := range tableBad {
		line := lockedOn().put(tableStart).data(good[:10], 20, 1).put(code+tableData[3]).syncs(1).data(good[11:], 20, 1).put(tableEnd).
			syncs(30).packet(good, 20, 1, 30).line()
		got := decode(settings(PacketMode, 95, "auto"), line, 100)
		if got.stats.InvalidSymbols != 1 || got.stats.Uncorrectable != 1 || len(got.frames) != 1 || got.stats.SyncLosses != 0 {
			t.Errorf("%s: %d frames, %+v", code, len(got.frames), got.stats)
		}
	}
}

func TestLineIsFoundAtAnyOffsetAndPolarity(t *testing.T) {
	frames := [][]byte{goodPacket(100), goodPacket(4096), goodPacket(1000)}
	for _, mode := range []Mode{PacketMode, BitstreamMode} {
		s := settings(mode, 60, "auto")
		clean := encode(s, frames, 1152)
		for shift := range 40 {
			line := linetest.Delayed(clean, shift%20)
			if shift >= 20 {
				line = linetest.Inverted(line)
			}
			got := decode(s, line[:len(clean)], 1+13*shift)
			if !slices.EqualFunc(got.frames, frames, bytes.Equal) || got.starts[0] != int64(24000+shift%20) || len(got.breaches) > 0 {
				t.Fatalf("%s, case %d: %d frames at %v, breaches of %v", mode, shift, len(got.frames), got.starts, got.paragraphs())
			}
		}
	}
}

func TestASlipCostsOnePacket(t *testing.T) {
	s := settings(PacketMode, 95, "auto")
	for slip := 1; slip < ByteTimeBits; slip++ {
		line := lockedOn().packet(goodPacket(100), 20, 1, 25).put(tableStart).data(goodPacket(400)[:90], 20, 1).put(tableSync[:slip]).
			data(goodPacket(400)[90:], 20, 1).put(tableEnd).syncs(25).packet(goodPacket(200), 20, 1, 40)
		line.put(tableSync[:(8-len(line.bits)%8)%8])
		if got := decode(s, line.line(), 64); len(got.frames) != 2 || len(got.frames[1]) != 200 || got.stats.SyncLosses != 1 || got.stats.Cut != 1 {
			t.Errorf("a slip of %d bits: %d frames, %+v", slip, len(got.frames), got.stats)
		}
	}
}

func TestNoiseGivesNothing(t *testing.T) {
	for _, mode := range []Mode{PacketMode, BitstreamMode, StationMode} {
		got := decode(settings(mode, 95, "auto"), linetest.Noise(1, 1<<20), 5000)
		if len(got.frames)+len(got.breaches) > 0 || got.stats.SkippedBits != 8<<20 {
			t.Errorf("%s: %d frames, %d breaches, %+v", mode, len(got.frames), len(got.breaches), got.stats)
		}
	}
}

func TestEachBrokenRuleIsNamedWithItsPlace(t *testing.T) {
	small, changed := goodPacket(100), func(at int, mask byte) []byte {
		p := goodPacket(100)
		p[11] &^= checkwordFlag
		p[at] ^= mask
		return p
	}
	packets, bitstream := settings(PacketMode, 95, "auto"), settings(BitstreamMode, 95, "auto")
	kilobytes := bitstream
	kilobytes.FrameBytes = 1000
	for name, c := range map[string]struct {
		settings  Settings
		line      *script
		paragraph string
		byteTime  int64 // after the lock-on
	}{
		"invalid code":     {packets, lockedOn().put("0000110101").syncs(30), "3.1.3.2.4", 0},
		"short lock-on":    {packets, new(script).syncs(2399).packet(small, 20, 1, 25), "3.3.1.1.2", -1},
		"idle symbols":     {packets, lockedOn().syncs(5).put(tableIdle).syncs(30), "3.3.1.1.3", 5},
		"station too fast": {settings(StationMode, 50, "auto"), lockedOn().frame(9000, 11, 10, 30), "3.3.1.2.1", 0},
		"no START":         {packets, lockedOn().data(small, 20, 1).put(tableEnd).syncs(25), "3.3.3.1.1", 0},
		"no END":           {packets, lockedOn().put(tableStart).data(small, 20, 1).syncs(25).packet(small, 20, 1, 25), "3.3.3.1.1", 0},
		"END alone":        {packets, lockedOn().put(tableEnd).syncs(25), "3.3.3.1.1", 0},
		"short packet":     {packets, lockedOn().packet(goodPacket(98), 20, 1, 25), "3.3.3.1.1.1", 0},
		"long packet":      {packets, lockedOn().packet(goodPacket(4100), 20, 1, 25), "3.3.3.1.1.1", 0},
		"odd packet":       {packets, lockedOn().packet(goodPacket(2001), 20, 1, 25), "3.3.3.1.1.1", 0},
		"short gap":        {packets, lockedOn().packet(small, 20, 1, 24).packet(small, 20, 1, 25), "3.3.3.1.1.2", 130},
		"one SYNC too few": {
			settings(PacketMode, 50, "auto"), lockedOn().packet(small, 20, 1, 94).packet(small, 20, 1, 93).packet(small, 20, 1, 25), "3.3.3.1.2.1", 200,
		},
		"21 bytes in a row":    {packets, lockedOn().packet(small, 21, 1, 25), "3.3.3.1.2.2.1", 1},
		"pointer fault":        {packets, lockedOn().packet(goodPacket(1094), 3, 1, 25), "3.3.3.1.2.2.2", 0},
		"mixed schemes":        {packets, lockedOn().packet(goodPacket(102), 20, 1, 25).packet(goodPacket(1092), 2, 1, 25), "3.3.3.1.2.2.2", 134},
		"version":              {packets, lockedOn().packet(changed(0, 0x20), 20, 1, 25), "3.3.3.1.3.1", 0},
		"length field":         {packets, lockedOn().packet(changed(5, 2), 20, 1, 25), "3.3.3.1.3.1", 0},
		"no secondary header":  {packets, lockedOn().packet(changed(0, 0x08), 20, 1, 25), "3.3.3.1.3.2", 0},
		"checkword":            {packets, lockedOn().packet(append(small[:99:99], small[99]+1), 20, 1, 25), "3.3.3.1.3.2", 0},
		"delimiter":            {bitstream, lockedOn().put(tableStart).frame(100, 135, 1, 25), "3.3.3.2.1", 0},
		"odd frame":            {bitstream, lockedOn().frame(101, 20, 1, 25).frame(100, 20, 1, 25), "3.3.3.2.1.1", 0},
		"odd burst":            {bitstream, lockedOn().frame(101, 135, 1, 25), "3.3.3.2.1.1", 0},
		"long frame":           {bitstream, lockedOn().frame(4098, 10, 1, 25), "3.3.3.2.1.1", 0},
		"short frame gap":      {kilobytes, lockedOn().frame(1000, 10, 1, 24).frame(1000, 10, 1, 25), "3.3.3.2.1.2", 1123},
		"bitstream too fast":   {kilobytes, lockedOn().frame(1000, 1000, 1, 53).frame(1000, 1000, 1, 52).frame(1000, 1000, 1, 53), "3.3.3.2.2.1", 1053},
		"frames of any length": {bitstream, lockedOn().frame(1000, 1000, 1, 25).frame(1000, 1000, 1, 25), "3.3.3.2.2.1", 0},
		"1094 bytes in a row":  {bitstream, lockedOn().frame(1094, 1094, 1, 100), "3.3.3.2.2.2.1", 0},
		"136 bytes, 24 SYNCs":  {bitstream, lockedOn().frame(272, 136, 24, 25), "3.3.3.2.2.2.1", 0},
	} {
		got := decode(c.settings, c.line.line(), 333)
		if !slices.Equal(got.paragraphs(), []string{c.paragraph}) {
			t.Errorf("%s: reported as %v, want %s", name, got.paragraphs(), c.paragraph)
		} else if at := got.breaches[0].StartBit/ByteTimeBits - LockOnSyncs; at != c.byteTime {
			t.Errorf("%s: placed at byte time %d, want %d", name, at, c.byteTime)
		}
	}
}

func TestLinesAtTheLimitsBreakNothing(t *testing.T) {
	packets, bitstream := settings(PacketMode, 95, "auto"), settings(BitstreamMode, 95, "auto")
	for name, c := range map[string]struct {
		settings Settings
		line     *script
	}{
		"short packets": {packets, lockedOn().packet(goodPacket(1090), 20, 1, 25).packet(goodPacket(102), 20, 1, 25)},
		"finely parsed": {packets, lockedOn().packet(goodPacket(4094), 2, 1, 25).packet(goodPacket(100), 1, 1, 25)},
		"135:1":         {bitstream, lockedOn().frame(4096, 135, 1, 186).frame(2, 2, 1, 25)},
		"1092:25":       {bitstream, lockedOn().frame(4096, 1092, 25, 141).frame(4096, 1092, 25, 141)},
		"1:199":         {settings(BitstreamMode, 0.5, "auto"), lockedOn().frame(40, 1, 199, 199).frame(40, 1, 199, 199)},
	} {
		if got := decode(c.settings, c.line.line(), 333); len(got.breaches) > 0 || len(got.frames) < 2 {
			t.Errorf("%s: %d frames, and breaches of %v", name, len(got.frames), got.paragraphs())
		}
	}
}

func TestOurLinesBreakNoRule(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		mode := rapid.SampledFrom([]Mode{PacketMode, BitstreamMode, StationMode}).Draw(t, "mode")
		micro := fmt.Sprintf("%d:%d", rapid.IntRange(1, 1200).Draw(t, "d"), rapid.IntRange(1, 60).Draw(t, "s"))
		s := settings(mode, float64(rapid.IntRange(1, 190).Draw(t, "rate"))/2, rapid.SampledFrom([]string{"auto", "even", "burst", micro}).Draw(t, "parsing"))
		s.FrameBytes = 2 * rapid.IntRange(1, 2048).Draw(t, "frame length")
		if s.CheckParsing() != nil {
			s.Parsing = Parsing{}
		}
		var frames [][]byte
		for _, n := range rapid.SliceOfN(rapid.IntRange(0, 4095), 1, 4).Draw(t, "sizes") {
			switch mode {
			case PacketMode:
				frames = append(frames, goodPacket(100+n%1000*4))
			case BitstreamMode:
				frames = append(frames, linetest.Noise(1, 2+n%s.FrameBytes&^1))
			case StationMode:
				frames = append(frames, linetest.Noise(1, 1+n%s.FrameBytes))
			}
		}
		line := encode(s, frames, 1152)
		unaware := s
		unaware.Parsing, unaware.FrameBytes = Parsing{}, MaxFrameBytes
		for _, receiver := range []Settings{s, unaware} {
			got := decode(receiver, line, 1440)
			if len(got.breaches) > 0 {
				t.Fatalf("%+v: at bit %d, %v", receiver, got.breaches[0].StartBit, got.breaches[0].Breach)
			}
			if !bytes.Equal(got.stream(), bytes.Join(frames, nil)) {
				t.Fatalf("%+v: the data differs", receiver)
			}
		}
	})
}

// The input is a line's byte times, and so gets behind the lock that random bits never pass.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte{0, 30, 1, 0, 3, 100, 2, 0, 0, 25, 4, 1, 5, 3}, uint16(7))
	f.Fuzz(func(t *testing.T, steps []byte, pieceBytes uint16) {
		line := new(script).syncs(30)
		for step := range slices.Chunk(steps[:min(len(steps), 400)&^1], 2) {
			switch n := int(step[1]); step[0] % 6 {
			case 0:
				line.syncs(n)
			case 1:
				line.put(tableStart)
			case 2:
				line.put(tableEnd)
			case 3:
				line.frame(n*int(step[0]/6+1), 5000, 0, 0)
			case 4:
				line.put(fmt.Sprintf("%010b", 4*n))
			case 5:
				line.put(tableSync[:n%5*2])
			}
		}
		for _, mode := range []Mode{PacketMode, BitstreamMode, StationMode} {
			s := settings(mode, 50, "auto")
			whole, cut := decode(s, line.line(), 1<<14), decode(s, line.line(), 1+int(pieceBytes))
			if !bytes.Equal(whole.stream(), cut.stream()) || whole.stats != cut.stats {
				t.Fatalf("%s: the result depends on how the line is cut: %+v, %+v", mode, whole.stats, cut.stats)
			}
			if slices.ContainsFunc(whole.frames, func(frame []byte) bool { return len(frame) == 0 || len(frame) > MaxFrameBytes }) {
				t.Fatalf("%s: a frame is empty or too long", mode)
			}
		}
	})
}
