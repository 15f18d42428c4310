package coding

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"spacegw/encap/internal/framesync"
	"spacegw/encap/internal/rs"
)

const (
	// suspiciousFailures in a row are more than bad luck.
	suspiciousFailures = 4
	// After so many tries without the randomizer, or with it, only every retryEvery-th failure gets one.
	eagerFailures = 8
	retryEvery    = 16

	// Until a line has worked, a sample is examined at its first size, and whenever it has grown fourfold.
	firstSampleBytes = 1 << 10
	fullSampleBytes  = 64 << 10
	// The rest between two samples doubles from the first to the longest, so that noise stays cheap.
	firstRestBytes   = 16 * fullSampleBytes
	longestRestBytes = 1024 * fullSampleBytes
)

const (
	undecodedHint = "markers arrive but their blocks do not decode: the signal is too weak, or the peer's coding differs"
	uncheckedHint = "markers arrive but their frames fail their check: " +
		"the line is too noisy, or the peer differs in protocol, fecf or coding"
	foreignHint = "blocks decode but their frames fail their check: the peer differs in protocol, frame_length or fecf"
)

// advisor explains a line that gives no frames. It names the settings that Detect finds
// in a sample of the input, or else how the units fail.
type advisor struct {
	settings, symptom string
	everGood          bool
	heard             bool // a good unit has come in this call of Decode

	// Since the last good unit:
	failures   int
	neighbours int // failures in a row that were too close together for noise
	lastStart  int64

	held          []byte
	examined      int // bytes of held
	resting, rest int // bytes still to let pass, and how many that was at first
}

func (d *decoder) hint() string { return cmp.Or(d.advisor.settings, d.advisor.symptom) }

func (a *advisor) noteSuccess() {
	*a = advisor{everGood: true, heard: true, held: a.held[:0]}
}

// noteFailure takes a unit that failed, or its head.
func (d *decoder) noteFailure(c framesync.Candidate, failedCheck bool) {
	a := &d.advisor
	a.failures++
	if a.neighbours++; a.failures == 1 || c.StartBit-a.lastStart > 16*int64(len(d.mask)+rs.WordBytes*rs.MaxInterleave) {
		a.neighbours = 1
	}
	switch a.lastStart = c.StartBit; {
	case a.everGood && a.failures < suspiciousFailures:
	case failedCheck && d.config.Coded():
		a.symptom = foreignHint
	case a.neighbours >= suspiciousFailures && d.config.Coded():
		a.symptom = undecodedHint
	case a.neighbours >= suspiciousFailures:
		a.symptom = uncheckedHint
	}
}

// adoptRandomizer switches the randomizer on or off, if a unit that failed passes then.
// Many recordings of CADUs are already derandomized.
func (d *decoder) adoptRandomizer(c framesync.Candidate) bool {
	a := &d.advisor
	if !d.rejectsNoise() || d.config.variable() || d.config.independent() ||
		a.everGood && a.failures < suspiciousFailures || a.failures > eagerFailures && a.failures%retryEvery != 0 {
		return false
	}
	other := reading{code: d.reading.code}
	if d.reading.mask == nil {
		other.mask = d.mask
	}
	if _, verdict := d.open(c, other); verdict < framesync.Corrected {
		return false
	}
	d.reading = other
	return true
}

// warning is for frames that decode, but not with the settings that were given.
func (d *decoder) warning() string {
	switch randomized := d.reading.mask != nil; {
	case randomized == d.config.Randomize:
		return ""
	case randomized:
		return "the stream is randomized, and is read as such; set coding.randomize to true"
	}
	return "the stream is already derandomized, and is read as such; set coding.randomize to false"
}

// sample takes input that has brought no good unit.
func (d *decoder) sample(line []byte) {
	a := &d.advisor
	// A working line's units may take many pieces each.
	if d.config.NoMarker && d.datagrams == nil || a.everGood && a.failures == 0 && d.sync.Stats().Locked {
		return
	}
	if a.resting > 0 {
		a.resting -= len(line)
		return
	}
	if d.datagrams != nil && !d.bits.soft && !bytes.HasPrefix(line, []byte(attachedMarker)) {
		a.held = append(a.held, attachedMarker...)
	}
	a.held = append(a.held, line[:min(len(line), max(0, fullSampleBytes-len(a.held)))]...)
	full := len(a.held) >= fullSampleBytes
	if full || !a.everGood && len(a.held) >= max(firstSampleBytes, 4*a.examined) {
		d.examine(2)
	}
	if full {
		a.rest = min(max(firstRestBytes, 2*a.rest), longestRestBytes)
		a.held, a.examined, a.resting = a.held[:0], 0, a.rest
	}
}

// conclude makes the best of a stream that ended before the sample was full.
func (d *decoder) conclude() {
	if a := &d.advisor; !a.everGood && len(a.held) > a.examined {
		d.examine(1)
	}
	d.advisor.held, d.advisor.examined = d.advisor.held[:0], 0
}

func (d *decoder) examine(leastMarkers int) {
	a := &d.advisor
	a.examined, a.settings = len(a.held), ""
	for _, soft := range []bool{d.bits.soft, !d.bits.soft} {
		findings := slices.DeleteFunc(Detect(a.held, soft, d.unitMarker), func(f Finding) bool { return len(f.Data) < leastMarkers })
		if len(findings) > 0 && findings[0].Config.Coded() {
			findings = slices.DeleteFunc(findings, func(f Finding) bool { return !f.Config.Coded() })
		}
		if len(findings) > 0 {
			a.settings = d.advise(slices.MaxFunc(findings, func(f, g Finding) int { return d.fitting(f) - d.fitting(g) }), soft)
			return
		}
	}
}

// fitting counts a finding's frames that pass this line's check. The line's own randomizer wins a tie.
func (d *decoder) fitting(f Finding) (points int) {
	for _, data := range f.Data {
		n := d.config.FrameBytes
		if d.config.variable() && len(data) >= d.config.HeadBytes {
			n = d.config.Length(data[:d.config.HeadBytes])
		}
		if n >= max(1, d.config.HeadBytes) && n <= len(data) && d.config.Check != nil && d.config.Check(data[:n]) {
			points += 2
		}
	}
	if points < len(f.Data) { // chance
		points = 0
	}
	if f.Config.Randomize == d.config.Randomize && (!f.Config.Randomize || f.Config.Randomizer == d.config.Randomizer) {
		points++
	}
	return points
}

// advise names the keys in which a finding differs from the line's settings.
func (d *decoder) advise(f Finding, soft bool) string {
	var changes []string
	add := func(differs bool, format string, args ...any) {
		if differs {
			changes = append(changes, fmt.Sprintf(format, args...))
		}
	}
	own, found := &d.config, &f.Config
	add(soft && !d.bits.soft, "take the input as soft symbols")
	add(!soft && d.bits.soft, "take the input as bits, not soft symbols")
	add(found.Convolutional != own.Convolutional, "set coding.convolutional to %t", found.Convolutional)
	add(found.Convolutional && found.ConvolutionalRate != own.ConvolutionalRate, "set coding.convolutional_rate to %s", found.ConvolutionalRate)
	add(found.NRZM != own.NRZM, "set coding.nrzm to %t", found.NRZM)
	add(!own.NoMarker && !found.independent() && !bytes.Equal(found.Marker, d.unitMarker),
		"expect the marker %X (see coding.ldpc, coding.blocks and coding.marker)", found.Marker)
	// Blocks that do not decode may have no code, or be too weak for the one that they have.
	if found.Coded() || d.fitting(f) > 1 && (!own.Coded() || own.variable() || f.MarkerBytes != d.maxUnitBytes()) {
		presets := map[int]string{4 * MaxRSDataBytes: ", as in the preset npp", 5 * MaxRSDataBytes: ", as in the presets jpss2 to jpss4"}
		add(found.RSInterleave != own.RSInterleave, "set coding.rs_interleave to %d%s", found.RSInterleave, presets[found.RSInterleave*found.RSDataBytes])
		if found.RSInterleave > 0 {
			add(found.RSParityBytes != own.RSParityBytes, "set coding.rs_parity_bytes to %d", found.RSParityBytes)
			add(found.RSBasis != own.RSBasis, "set coding.rs_basis to %s", found.RSBasis)
			add(found.RSDataBytes != cmp.Or(own.RSDataBytes, MaxRSDataBytes), "set coding.rs_data_bytes to %d", found.RSDataBytes)
		}
		add(cmp.Or(found.LDPC, NoLDPC) != own.LDPC, "set coding.ldpc to %s", cmp.Or(found.LDPC, NoLDPC))
		add(found.independent() && !own.independent(), "set coding.blocks to independent")
		add(found.independent() && found.BlocksPerMarker != own.BlocksPerMarker, "set coding.blocks_per_marker to %d", found.BlocksPerMarker)
		add(found.Randomize != own.Randomize, "set coding.randomize to %t", found.Randomize)
		add(found.Randomize && found.Randomizer != own.Randomizer, "set coding.randomizer to %s", found.Randomizer)
	}
	lead := "the line decodes only with other settings: "
	if found.FrameBytes > 0 && f.MarkerBytes > 0 && f.MarkerBytes != d.maxUnitBytes() && !d.unitsVary() && !own.NoMarker {
		lead = fmt.Sprintf("markers come every %d bytes, not %d: ", f.MarkerBytes, d.maxUnitBytes())
		add(found.Coded() && !own.independent() && found.FrameBytes != own.FrameBytes, "set frame_length to %d", found.FrameBytes)
		if len(changes) == 0 {
			return lead + "the peer differs in frame_length or in its block code"
		}
	}
	if len(changes) == 0 {
		return ""
	}
	return lead + strings.Join(changes, ", and ")
}
