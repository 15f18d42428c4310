package coding

import (
	"fmt"

	"spacegw/encap/internal/framesync"
	"spacegw/encap/internal/rs"
)

const (
	// suspiciousFailures in a row are more than bad luck.
	suspiciousFailures = 4
	// After as many tries of the rival readings, only every retryEvery-th failure gets one.
	eagerFailures = 8
	retryEvery    = 16
)

const (
	undecodedHint = "markers arrive but their blocks do not decode: the signal is too weak, or the peer's coding differs"
	uncheckedHint = "markers arrive but their frames fail their check: " +
		"the line is too noisy, or the peer differs in protocol, fecf or coding"
	foreignHint = "blocks decode but their frames fail their check: the peer differs in protocol, frame_length or fecf"
)

// doctor looks for the reason why markers lead to no frames.
type doctor struct {
	hint     string
	certain  bool // the hint names a setting
	everGood bool
	rivals   []rival // made when first needed

	// Since the last good unit:
	failures    int
	neighbours  int // failures in a row that were too close together for noise
	lastStart   int64
	lastSpacing int64
}

// A rival is a reading that the peer might be using.
type rival struct {
	reading
	hint  string
	adopt bool // it differs only in whether the randomizer is on
	fits  int  // times in a row
}

func (o *doctor) cure() {
	o.hint, o.certain, o.everGood, o.failures, o.neighbours = "", false, true, 0, 0
}

func (o *doctor) suspect(hint string) {
	if !o.certain {
		o.hint = hint
	}
}

func (o *doctor) name(hint string) { o.hint, o.certain = hint, true }

// diagnose takes a unit that failed, or its head. It reports whether it has changed
// the decoder's reading to one that fits.
func (d *decoder) diagnose(c framesync.Candidate, failedCheck bool) (adopted bool) {
	o := &d.doctor
	o.failures++
	spacing := c.StartBit - o.lastStart
	if o.neighbours++; o.failures == 1 || spacing > 16*int64(len(d.mask)+rs.WordBytes*rs.MaxInterleave) {
		o.neighbours, spacing = 1, 0
	}
	repeated := spacing == o.lastSpacing
	o.lastStart, o.lastSpacing = c.StartBit, spacing
	if o.everGood && o.failures < suspiciousFailures {
		return false
	}
	switch {
	case failedCheck && d.config.Coded():
		o.suspect(foreignHint)
	case o.neighbours >= suspiciousFailures && d.config.Coded():
		o.suspect(undecodedHint)
	case o.neighbours >= suspiciousFailures:
		o.suspect(uncheckedHint)
	}
	if hint := d.explainSpacing(spacing, repeated); hint != "" {
		o.name(hint)
	}
	return (o.failures <= eagerFailures || o.failures%retryEvery == 0) && d.tryRivals(c)
}

// explainSpacing names the settings that fit the distance between two markers.
func (d *decoder) explainSpacing(spacingBits int64, repeated bool) string {
	unitBytes, expected := int(spacingBits/8), len(d.unitMarker)+len(d.mask)
	if spacingBits == 0 || spacingBits%8 != 0 || unitBytes == expected || d.unitsVary() || d.config.Convolutional && !repeated {
		return ""
	}
	blockBytes := unitBytes - len(d.unitMarker)
	interleave, whole := blockBytes/rs.WordBytes, blockBytes%rs.WordBytes == 0
	switch {
	case whole && interleave >= 1 && interleave <= MaxRSInterleave:
		presets := map[int]string{4: ", as in the preset npp", 5: ", as in the presets jpss2 to jpss4"}
		return fmt.Sprintf("markers come every %d bytes, not %d, which fits coding.rs_interleave %d with frames of %d bytes%s",
			unitBytes, expected, interleave, interleave*MaxRSDataBytes, presets[interleave])
	case repeated:
		return fmt.Sprintf("markers come every %d bytes, not %d: the peer differs in frame_length or in its block code", unitBytes, expected)
	}
	return ""
}

func (d *decoder) tryRivals(c framesync.Candidate) (adopted bool) {
	o := &d.doctor
	if o.rivals == nil {
		o.rivals = d.rivalReadings()
	}
	for i := range o.rivals {
		r := &o.rivals[i]
		if r.fits++; !d.fits(c, r.reading) {
			r.fits = 0
			continue
		}
		switch {
		case r.adopt:
			d.reading, o.rivals = r.reading, nil
			return true
		case d.rejectsNoise() || r.fits >= suspiciousFailures:
			o.name(r.hint)
			return false
		}
	}
	return false
}

func (d *decoder) fits(c framesync.Candidate, as reading) bool {
	d.headAt = nowhere
	if d.unitsVary() {
		data, verdict := d.read(c, as)
		return verdict != framesync.Bad && d.frameBytes(data) > 0
	}
	_, verdict := d.open(c, as)
	return verdict >= framesync.Corrected
}

func (d *decoder) rivalReadings() []rival {
	own := d.reading
	toggled := rival{reading: reading{code: own.code}, hint: "the stream is not randomized: set coding.randomize to false"}
	if own.mask == nil {
		toggled.mask, toggled.hint = d.mask, "the stream is randomized: set coding.randomize to true"
	}
	// Many recordings of CADUs are already derandomized.
	toggled.adopt = d.rejectsNoise() && !d.config.variable() && !d.config.independent() && !d.config.PN23
	rivals := []rival{toggled}

	if d.config.RSInterleave > 0 {
		basis := Dual
		if d.config.RSBasis == Dual {
			basis = Conventional
		}
		code, _ := newReedSolomon(d.config.RSInterleave, basis) // New has tried the interleave
		hint := fmt.Sprintf("the Reed-Solomon code is in the %s basis: set coding.rs_basis to %[1]s", basis)
		rivals = append(rivals, rival{reading: reading{code, own.mask}, hint: hint}, rival{reading: reading{code, toggled.mask}, hint: hint})
	}
	for _, name := range []Randomizer{TM255, TM131071, TC255} {
		if name != d.config.Randomizer {
			rivals = append(rivals, rival{
				reading: reading{own.code, randomizerMask(name, len(d.mask), d.blockLineBytes)},
				hint:    fmt.Sprintf("the stream has another randomizer: set coding.randomizer to %s", name),
			})
		}
	}
	return rivals
}
