// Package coding reads the `coding` section that AOS, NGSLP and USLP share,
// and fits the channel coding to a session.Plan.
package coding

import (
	"cmp"
	"strings"

	"spacegw/encap/coding"
	"spacegw/internal/config"
)

// WholeWordDataBytes is the data of a Reed-Solomon code word that is not shortened.
func WholeWordDataBytes(c *coding.Config) int { return 255 - cmp.Or(c.RSParityBytes, 32) }

// Read returns the defaults of a protocol or preset, overridden by the keys of a
// `coding` section. The fields that describe frames pass through.
func Read(section *config.Section, defaults coding.Config) coding.Config {
	c := defaults
	c.LDPC = config.Choice(section, "ldpc", c.LDPC, coding.NoLDPC, coding.LDPC128, coding.LDPC256, coding.LDPC512,
		coding.AR4JAHalf, coding.AR4JATwoThirds, coding.AR4JAFourFifths)
	if c.LDPC != defaults.LDPC && c.LDPC != coding.NoLDPC {
		// Choosing LDPC switches off the defaults that cannot go with it.
		c.RSInterleave, c.Convolutional, c.NRZM = 0, false, false
	}
	c.RSInterleave = section.Int("rs_interleave", c.RSInterleave, 0, coding.MaxRSInterleave)
	c.RSBasis = config.Choice(section, "rs_basis", c.RSBasis, coding.Dual, coding.Conventional)
	c.RSParityBytes = section.Int("rs_parity_bytes", c.RSParityBytes, 16, 32)
	c.RSDataBytes = section.Int("rs_data_bytes", c.RSDataBytes, 1, WholeWordDataBytes(&c))
	c.Blocks = config.Choice(section, "blocks", c.Blocks, coding.Aligned, coding.Independent)
	c.BlocksPerMarker = section.Int("blocks_per_marker", c.BlocksPerMarker, 1, coding.MaxBlocksPerMarker)
	c.Randomizer = config.Choice(section, "randomizer", c.Randomizer, coding.TM255, coding.TM131071, coding.TC255)
	c.Randomize = section.Bool("randomize", c.Randomize || section.Has("randomizer"))
	c.NRZM = section.Bool("nrzm", c.NRZM)
	c.ConvolutionalRate = config.Choice(section, "convolutional_rate", c.ConvolutionalRate,
		coding.Rate1of2, coding.Rate2of3, coding.Rate3of4, coding.Rate5of6, coding.Rate7of8)
	c.Convolutional = section.Bool("convolutional", c.Convolutional || section.Has("convolutional_rate"))
	c.PN23 = section.Bool("pn23", c.PN23)
	if c.NoMarker = strings.EqualFold(section.Text("marker", ""), "none"); !c.NoMarker {
		c.Marker = section.Hex("marker", c.Marker, coding.MinMarkerBytes, coding.MaxMarkerBytes)
	}
	if section.Has("rs_data_bytes") && c.RSInterleave == 0 {
		section.Errorf("rs_data_bytes", "shortens a Reed-Solomon code, and there is none; set rs_interleave")
	}
	if section.Has("rs_parity_bytes") && c.RSInterleave == 0 {
		section.Errorf("rs_parity_bytes", "chooses a Reed-Solomon code, and there is none; set rs_interleave")
	}
	return c
}
