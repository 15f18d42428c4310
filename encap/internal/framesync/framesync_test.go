package framesync

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"testing"

	"spacegw/encap"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

const (
	testMarker = "\x1A\xCF\xFC\x1D\x77\xAD\x5B\x58\x43"
	frameBytes = 100
	unitBytes  = 4 + frameBytes
)

var (
	fixed    = Config{Marker: []byte(testMarker[:4]), FrameBytes: frameBytes, SearchErrors: 1, LockErrors: 5, Flywheel: 2, SlackBytes: 4}
	variable = Config{
		Marker: []byte(testMarker[:4]), FrameBytes: 200, HeadBytes: 1, GapBytes: 50,
		Length: func(head []byte) int { return int(head[0]) },
	}
)

// unit returns a marker and a frame: length, number, noise and a CRC.
func unit(config Config, number, length int) []byte {
	frame := append([]byte{byte(length), byte(number)}, linetest.Noise(uint64(number), length-6)...)
	return slices.Concat(config.Marker, binary.LittleEndian.AppendUint32(frame, crc32.ChecksumIEEE(frame)))
}

func units(config Config, count int) (line []byte) {
	for number := range count {
		line = append(line, unit(config, number, frameBytes)...)
	}
	return line
}

// receive returns the numbers of the good frames, and fails if memory grows.
func receive(t *testing.T, config Config, line []byte, pieceBytes int) (numbers []int, stats encap.LineStats) {
	t.Helper()
	judge := func(c Candidate) Verdict {
		const goodResidue = 0x2144DF1C
		if len(c.Data) < 6 || crc32.ChecksumIEEE(c.Data) != goodResidue {
			return Bad
		}
		numbers = append(numbers, int(c.Data[1]))
		return Good
	}
	s := New(config)
	room := cap(s.held)
	for piece := range slices.Chunk(line, pieceBytes) {
		lent := bytes.Clone(piece)
		if s.Feed(lent, judge); !bytes.Equal(lent, piece) {
			t.Fatal("the input was changed")
		}
		clear(lent)
	}
	if s.Flush(judge); cap(s.held) != room {
		t.Fatalf("the buffer grew from %d to %d bytes", room, cap(s.held))
	}
	return numbers, s.Stats()
}

// receiveInAnyPieces also fails if the result depends on how the line is cut.
func receiveInAnyPieces(t *testing.T, config Config, line []byte) ([]int, encap.LineStats) {
	t.Helper()
	numbers, stats := receive(t, config, line, len(line)+1)
	for _, pieceBytes := range []int{1, 17, unitBytes, 150} {
		if n, s := receive(t, config, line, pieceBytes); !slices.Equal(n, numbers) || s != stats {
			t.Fatalf("in pieces of %d: %v %+v\nin one piece: %v %+v", pieceBytes, n, s, numbers, stats)
		}
	}
	return numbers, stats
}

func TestEveryMarkerLengthOffsetAndPolarity(t *testing.T) {
	for markerBytes := 2; markerBytes <= 9; markerBytes++ {
		config := fixed
		config.Marker = []byte(testMarker[:markerBytes])
		for variant := range 32 {
			delay, inverted := variant%16, variant >= 16
			line := linetest.Delayed(units(config, 3), delay)
			if inverted {
				line = linetest.Inverted(line)
			}
			want := encap.LineStats{Markers: 3, Inverted: inverted, SkippedBits: uint64(delay+7) &^ 7}
			if numbers, stats := receiveInAnyPieces(t, config, line); !slices.Equal(numbers, []int{0, 1, 2}) || stats != want {
				t.Errorf("%d-byte marker, delay %d, inverted %t: %v %+v", markerBytes, delay, inverted, numbers, stats)
			}
		}
	}
}

func TestMarkerErrorsInSearchAndInLock(t *testing.T) {
	config := Config{Marker: []byte(testMarker), FrameBytes: frameBytes, SearchErrors: 4, LockErrors: 9}
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 400 {
		wrong, victim := round%12, random.IntN(2)
		line := units(config, 2)
		for _, bit := range random.Perm(72)[:wrong] {
			line[victim*len(line)/2+bit/8] ^= 1 << (bit % 8)
		}
		if line = linetest.Delayed(line, random.IntN(8)); random.IntN(2) == 0 {
			line = linetest.Inverted(line)
		}
		numbers, _ := receive(t, config, line, 64)
		if limit := []int{config.SearchErrors, config.LockErrors}[victim]; slices.Contains(numbers, victim) != (wrong <= limit) {
			t.Fatalf("%d errors in marker %d: frames %v", wrong, victim, numbers)
		}
	}
}

func TestFlywheelBridgesAFadeUpToItsLimit(t *testing.T) {
	for faded, want := range [][]int{{0, 1, 2, 3, 4}, {0, 2, 3, 4}, {0, 4}} {
		line := units(fixed, 5)
		clear(line[unitBytes : (1+faded)*unitBytes+4]) // whole frames, and the next marker
		numbers, stats := receiveInAnyPieces(t, fixed, line)
		if !slices.Equal(numbers, want) || stats.SyncLosses != uint64(faded/2) ||
			stats.SkippedBits != uint64(8*unitBytes*(5-len(want))) {
			t.Errorf("%d frames faded: %v %+v", faded, numbers, stats)
		}
	}
}

func TestAnyCutCostsOnlyTheCutFrame(t *testing.T) {
	for _, config := range []Config{fixed, variable} {
		line := units(config, 4)
		for kept := range unitBytes - 1 {
			rest := linetest.Delayed(line[2*unitBytes:], kept%8)
			if kept%3 == 0 {
				rest = linetest.Inverted(rest)
			}
			numbers, stats := receiveInAnyPieces(t, config, slices.Concat(line[:unitBytes+kept], rest))
			if midFrame := kept > 4 && kept < frameBytes; !slices.Equal(numbers, []int{0, 2, 3}) || midFrame && stats.Cut != 1 {
				t.Errorf("%d bytes kept: %v %+v", kept, numbers, stats)
			}
		}
	}
}

func TestVariableLengths(t *testing.T) {
	first, last := unit(variable, 0, 200), unit(variable, 1, 6)
	for name, c := range map[string]struct {
		between string
		want    encap.LineStats
	}{
		"no gap":             {"", encap.LineStats{Markers: 2}},
		"fill":               {string(make([]byte, 50)), encap.LineStats{Markers: 2}},
		"too much fill":      {string(make([]byte, 51)), encap.LineStats{Markers: 2, SyncLosses: 1, SkippedBits: 408}},
		"length too great":   {testMarker[:4] + "\xC9", encap.LineStats{Markers: 3, Uncorrectable: 1}},
		"length too small":   {testMarker[:4] + "\x00", encap.LineStats{Markers: 3, Uncorrectable: 1}},
		"length passing end": {testMarker[:4] + "\xC8", encap.LineStats{Markers: 3, Cut: 1}},
	} {
		numbers, stats := receiveInAnyPieces(t, variable, slices.Concat(first, []byte(c.between), last))
		if !slices.Equal(numbers, []int{0, 1}) || stats != c.want {
			t.Errorf("%s: %v %+v", name, numbers, stats)
		}
	}
}

func TestAlignedFramesAreNotCopied(t *testing.T) {
	s, judged := New(fixed), 0
	for piece := range slices.Chunk(units(fixed, 3), unitBytes) {
		s.Feed(piece, func(c Candidate) Verdict {
			if &c.Data[0] != &piece[4] || c.StartBit != int64(8*unitBytes*judged) {
				t.Errorf("frame %d was copied, or does not start at bit %d", judged, c.StartBit)
			}
			judged++
			return Good
		})
	}
	if judged != 3 || !s.Stats().Locked {
		t.Errorf("%d frames, %+v", judged, s.Stats())
	}
}

func TestRealignMatchesItsTwin(t *testing.T) {
	page := testenv.Guarded(t, 200)
	copy(page, linetest.Noise(1, len(page)))
	for n := range 140 {
		for variant := range uint(16) {
			shift, flip := variant%8, -uint64(variant/8)
			src := page[len(page)-n-int(shift+7)/8:]
			got, want := make([]byte, n+1), make([]byte, n+1)
			Realign(got[:n], src, shift, flip != 0)
			if realignPortable(want[:n], src, shift, flip); !bytes.Equal(got, want) {
				t.Fatalf("%d bytes, shift %d, flip %x", n, shift, flip)
			}
		}
	}
}

// FuzzSync builds a stream from frames, parts of frames and junk, as script says.
func FuzzSync(f *testing.F) {
	for seed := range uint64(40) {
		f.Add(linetest.Noise(seed, 40))
	}
	f.Fuzz(func(t *testing.T, script []byte) {
		var line []byte
		for _, step := range script[:min(len(script), 60)] {
			whole, size := unit(fixed, 0, frameBytes), int(step>>3)*3
			line = append(line, [8][]byte{
				whole, whole[:size], whole[size:], linetest.Inverted(whole), linetest.Delayed(whole, size%8),
				script[:min(len(script), size)], make([]byte, 3*size), append(whole[:4:4], step),
			}[step&7]...)
		}
		line = slices.Concat(line, unit(fixed, 1, frameBytes))
		for _, config := range []Config{fixed, variable} {
			numbers, stats := receiveInAnyPieces(t, config, line)
			if !slices.Contains(numbers, 1) || stats.SkippedBits > uint64(8*len(line)) {
				t.Errorf("frames %v, %+v", numbers, stats)
			}
		}
	})
}
