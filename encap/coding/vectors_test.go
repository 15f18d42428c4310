package coding_test

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

const markerBytes = 4

type recording struct {
	Frames        int    `json:"frames"`
	Corrected     uint64 `json:"rs_corrected"`
	Uncorrectable uint64 `json:"rs_uncorrectable"`
	FramesSHA256  string `json:"frames_sha256"`
	Blocks        int    `json:"blocks"`
}

func expected(t *testing.T, file string) recording {
	return testenv.VectorJSON[map[string]recording](t, "aos/expected.json")[file]
}

func digest(frames []encap.Frame) string {
	return fmt.Sprintf("%x", sha256.Sum256(slices.Concat(dataOf(frames)...)))
}

func TestRecordings(t *testing.T) {
	meteor := with(npp, func(c *coding.Config) { c.RSBasis, c.Convolutional = coding.Conventional, true })
	for file, config := range map[string]coding.Config{
		"jpss2_block.cadu":             jpss2,
		"synthetic_jpss2_clean.cadu":   jpss2,
		"synthetic_jpss2_damaged.cadu": jpss2,
		"snpp_65cadus.cadu":            npp,
		"snpp_7cadus_2vcids.cadu":      npp,
		"meteor_m2_qpsk.s8":            meteor,
		"meteor_m22_72k.hard":          with(meteor, broadcast),
	} {
		for _, pieceBytes := range []int{61, 1 << 20} {
			want, decoder := expected(t, file), decoderOf(newChain(t, config), strings.HasSuffix(file, ".s8"))
			frames := linetest.Decode(decoder, testenv.Vector(t, "aos/"+file), pieceBytes)
			stats := decoder.Stats()
			got := recording{len(frames), stats.Corrected, stats.Uncorrectable, digest(frames), 0}
			if got != want || stats.Hint != "" {
				t.Errorf("%s gives %+v, %+v\nwant %+v", file, got, stats, want)
			}
		}
	}
}

// This recording has no Reed-Solomon code, so it shows the Viterbi decoder alone.
func TestBlueWalker3MatchesItsPublishersDecoding(t *testing.T) {
	const blockBytes = 355
	chain := newChain(t, coding.Config{FrameBytes: blockBytes, Randomize: true, Convolutional: true})
	frames := linetest.Decode(chain.NewSoftDecoder(), testenv.Vector(t, "aos/bw3_conv.s8"), 4096)
	if want := expected(t, "bw3_conv.s8").Blocks; len(frames) != want {
		t.Fatalf("%d blocks came, want %d", len(frames), want)
	}
	published := slices.Collect(slices.Chunk(testenv.Vector(t, "aos/bw3_upstream_355.bin"), blockBytes))
	wantFrames(t, frames[:len(published)], published)
}

func TestRealCADUsAreEncodedAgainByteForByte(t *testing.T) {
	for file, config := range map[string]coding.Config{"jpss2_block.cadu": jpss2, "snpp_65cadus.cadu": npp} {
		chain, line := newChain(t, config), testenv.Vector(t, "aos/"+file)
		if !bytes.Equal(encode(chain, dataOf(linetest.Decode(chain.NewDecoder(), line, len(line)))...), line) {
			t.Errorf("%s comes out differently", file)
		}
	}
}

func TestReedSolomonAndRandomizerVectors(t *testing.T) {
	vectors := testenv.VectorJSON[struct {
		Sequences []struct {
			Name string
			Hex  testenv.Hex
		}
		RS []struct {
			Depth        int
			Data, Parity testenv.Hex
		} `json:"rs_255_223"`
	}](t, "ccsds/coding.json")
	if len(vectors.RS) == 0 || len(vectors.Sequences) < 3 {
		t.Fatal("the vectors are missing")
	}
	for i, v := range vectors.RS {
		line := encode(newChain(t, coding.Config{FrameBytes: len(v.Data), RSInterleave: v.Depth}), v.Data)
		if !bytes.Equal(line, slices.Concat(testenv.Unhex(t, "1ACFFC1D"), v.Data, v.Parity)) {
			t.Errorf("block %d differs", i)
		}
	}
	for _, v := range vectors.Sequences {
		if v.Name == "oid" { // the fill of idle frames
			continue
		}
		chain := newChain(t, coding.Config{FrameBytes: len(v.Hex), Randomize: true, Randomizer: coding.Randomizer(v.Name)})
		if got := encode(chain, make([]byte, len(v.Hex)))[markerBytes:]; !bytes.Equal(got, v.Hex) {
			t.Errorf("%s is %x", v.Name, got)
		}
	}
}

func TestAlignedLDPCBlocksAreYamcsCLTUs(t *testing.T) {
	cltus := testenv.VectorJSON[struct {
		CLTUs []struct {
			Code       string
			Tail       bool
			Frame, Hex testenv.Hex
		}
	}](t, "ccsds/ldpc_codewords.json").CLTUs
	if len(cltus) == 0 {
		t.Fatal("the vectors are missing")
	}
	for i, v := range cltus {
		code := map[string]coding.LDPC{"tc_128_64": coding.LDPC128, "tc_512_256": coding.LDPC512}[v.Code]
		chain := newChain(t, coding.Config{FrameBytes: len(v.Frame), LDPC: code, Randomize: true, Randomizer: coding.TC255})
		wantFrames(t, linetest.Decode(chain.NewDecoder(), v.Hex, 5), [][]byte{v.Frame})
		if v.Tail {
			v.Hex = v.Hex[:len(v.Hex)-16]
		}
		if got := encode(chain, v.Frame); !bytes.Equal(got, v.Hex) {
			t.Errorf("CLTU %d is %x", i, got)
		}
	}
}

func TestIndependentBlocksOnTheWire(t *testing.T) {
	config := coding.Config{RSInterleave: 1, RSDataBytes: 8, Blocks: coding.Independent, FrameBytes: 7}
	line := encode(newChain(t, config), []byte{1, 2, 3, 4, 5, 6, 7})
	const unitBytes = 8 + 8 + 32
	if len(line) != 2*unitBytes ||
		!bytes.HasPrefix(line, testenv.Unhex(t, "034776C7272895B0"+"1ACFFC1D01020304")) ||
		!bytes.HasPrefix(line[unitBytes:], testenv.Unhex(t, "034776C7272895B0"+"050607352EF85335")) {
		t.Errorf("the line is %x", line)
	}
}
