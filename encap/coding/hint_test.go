package coding_test

import (
	"strings"
	"testing"

	"spacegw/encap"
	"spacegw/encap/coding"
	"spacegw/encap/internal/linetest"
	"spacegw/internal/testkit/testenv"
)

func plain(c *coding.Config) { c.Randomize = false }

func TestDerandomizedFileIsDecoded(t *testing.T) {
	for file, config := range map[string]coding.Config{"jpss2_block.cadu": jpss2, "snpp_65cadus.cadu": npp} {
		randomized, derandomized := newChain(t, config), newChain(t, with(config, plain))
		line := testenv.Vector(t, "aos/"+file)
		frames := dataOf(linetest.Decode(randomized.NewDecoder(), line, 4096))
		wantFrames(t, linetest.Decode(randomized.NewDecoder(), encode(derandomized, frames...), 4096), frames)
		wantFrames(t, linetest.Decode(derandomized.NewDecoder(), line, 4096), frames)
	}
}

func wantHint(t *testing.T, decoder encap.Decoder, line []byte, want string) {
	t.Helper()
	frames := linetest.Decode(decoder, line, 4096)
	if hint := decoder.Stats().Hint; len(frames) != 0 || !strings.Contains(hint, want) {
		t.Errorf("%d frames came, with the hint %q; want none, and %q", len(frames), hint, want)
	}
}

func TestWrongPresetIsNamed(t *testing.T) {
	for _, c := range []struct {
		file   string
		config coding.Config
		hint   string
	}{
		{"snpp_65cadus.cadu", jpss2, "preset npp"},
		{"snpp_7cadus_2vcids.cadu", jpss2, "preset npp"},
		{"synthetic_jpss2_clean.cadu", npp, "presets jpss2"},
		{"meteor_m22_72k.hard", npp, "set coding.convolutional to true, and set coding.nrzm to true"},
		{"meteor_m22_72k.hard", with(npp, broadcast), "set coding.rs_basis to conventional"},
		{"meteor_m22_72k.hard", with(jpss2, broadcast), "preset npp"},
		{"meteor_m2_qpsk.s8", with(npp, broadcast), "set coding.nrzm to false"},
	} {
		wantHint(t, decoderOf(newChain(t, c.config), strings.HasSuffix(c.file, ".s8")), testenv.Vector(t, "aos/"+c.file), c.hint)
	}
}

func TestPeersSettingsAreNamed(t *testing.T) {
	uncoded := with(coding.Config{Randomize: true}, variable)
	independent := with(uncoded, func(c *coding.Config) { c.RSInterleave, c.Blocks = 4, coding.Independent })
	for hint, ends := range map[string][2]coding.Config{
		"set coding.randomize to true":      {uncoded, with(uncoded, plain)},
		"set coding.randomizer to tm131071": {with(jpss2, func(c *coding.Config) { c.Randomizer = coding.TM131071 }), jpss2},
		"expect the marker 034776C7":        {with(uncoded, func(c *coding.Config) { c.LDPC = coding.LDPC512 }), uncoded},
		"every 1119 bytes, not 1279":        {{FrameBytes: 1115}, jpss2},
		"blocks decode but their frames":    {jpss2, with(jpss2, func(c *coding.Config) { c.Check = func([]byte) bool { return false } })},
		"hold no good frame":                {with(independent, func(c *coding.Config) { c.Marker = []byte("sync") }), independent},
	} {
		wantHint(t, newChain(t, ends[1]).NewDecoder(), encode(newChain(t, ends[0]), testFrames(10, 1115)...), hint)
	}
	chain := newChain(t, jpss2)
	line := encode(chain, testFrames(10, 1115)...)
	wantHint(t, chain.NewDecoder(), linetest.Symbols(line), "as soft symbols")
	wantHint(t, chain.NewSoftDecoder(), line, "as bits")
	wantHint(t, chain.NewDecoder(), linetest.WithErrors(line, 0.02, 1), "too weak")
}

func TestHintEndsWhenFramesDecode(t *testing.T) {
	chain := newChain(t, jpss2)
	decoder := chain.NewDecoder()
	wantHint(t, decoder, encode(newChain(t, npp), testFrames(5, 892)...), "npp")
	frames := testFrames(2, 1115)
	wantFrames(t, linetest.Decode(decoder, encode(chain, frames...), 4096), frames)
	if hint := decoder.Stats().Hint; hint != "" {
		t.Errorf("the hint is still %q", hint)
	}
}
