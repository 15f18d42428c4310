package hrdl

import (
	"fmt"

	"spacegw/encap"
)

// The limits of section 3.3.
const (
	LockOnSyncs     = 2400
	MinGapSyncs     = 25
	MinPacketBytes  = 100
	MaxFrameBytes   = 4096
	MaxBitstreamBps = 95_000_000

	maxPacketRunBytes = 20
	// A bitstream's run of data needs one SYNC behind it up to the first length, and a whole gap up to the second.
	shortRunBytes = 135
	longRunBytes  = 1092
)

// LockOnParagraph is the rule that only a line seen from its start can be held to.
const LockOnParagraph = "3.3.1.1.2"

// The other paragraphs that a line or a setting can break.
const (
	ruleInvalidSymbol   = "3.1.3.2.4"
	ruleSyncWhenIdle    = "3.3.1.1.3"
	ruleAllocation      = "3.3.1.2.1"
	ruleDelimiters      = "3.3.3.1.1"
	rulePacketSize      = "3.3.3.1.1.1"
	rulePacketGap       = "3.3.3.1.1.2"
	rulePacketSyncs     = "3.3.3.1.2.1"
	rulePacketRun       = "3.3.3.1.2.2.1"
	rulePointer         = "3.3.3.1.2.2.2"
	rulePrimaryHeader   = "3.3.3.1.3.1"
	ruleSecondaryHeader = "3.3.3.1.3.2"
	ruleBitstreamOnly   = "3.3.3.2.1"
	ruleBitstreamSize   = "3.3.3.2.1.1"
	ruleBitstreamGap    = "3.3.3.2.1.2"
	ruleBitstreamRate   = "3.3.3.2.2"
	ruleBitstreamSyncs  = "3.3.3.2.2.1"
	ruleBitstreamRun    = "3.3.3.2.2.2.1"
)

func breach(paragraph, format string, args ...any) *encap.Breach {
	return &encap.Breach{Paragraph: paragraph, Text: fmt.Sprintf(format, args...)}
}

// Mode is one of the protocols of section 3.3.
type Mode string

// The protocols.
const (
	PacketMode    Mode = "packet"    // CCSDS packets between delimiters
	BitstreamMode Mode = "bitstream" // frames of bytes between gaps
	StationMode   Mode = "station"   // station to station: bytes, under the common rules only
)

// Settings describe one direction of a link.
type Settings struct {
	Mode         Mode
	AllocatedBps int64
	Parsing      Parsing
	// FrameBytes is the longest frame of a byte stream. Packets have their own lengths.
	FrameBytes int
}

// CheckRate returns the rule that AllocatedBps breaks, or nil.
func (s Settings) CheckRate() *encap.Breach {
	switch {
	case s.Mode == BitstreamMode && s.AllocatedBps > MaxBitstreamBps:
		return breach(ruleBitstreamRate, "a bitstream may have 95M at most")
	case s.AllocatedBps < 1 || s.AllocatedBps > FullDataBps:
		return breach(ruleAllocation, "the allocation lies between 0 and 100M")
	}
	return nil
}

// CheckFrameBytes returns the rule that FrameBytes breaks, or nil.
func (s Settings) CheckFrameBytes() *encap.Breach {
	if s.Mode == BitstreamMode && (s.FrameBytes%2 != 0 || s.FrameBytes < 2 || s.FrameBytes > MaxFrameBytes) {
		return breach(ruleBitstreamSize, "a frame of %d bytes; it must have an even number up to %d", s.FrameBytes, MaxFrameBytes)
	}
	return nil
}

// CheckParsing returns the rule that Parsing breaks, or nil.
func (s Settings) CheckParsing() *encap.Breach {
	if s.Parsing.Method != Bursting && s.Parsing.Method != Microbursting {
		return nil
	}
	run, syncs := s.Parsing.DataBytes, s.Parsing.Syncs
	if s.Parsing.Method == Bursting {
		run, syncs = MaxFrameBytes, 0
	}
	switch s.Mode {
	case PacketMode:
		return checkPacketRun(run)
	case BitstreamMode:
		if run >= s.FrameBytes {
			run, syncs = s.FrameBytes, MinGapSyncs
		}
		return checkBitstreamRun(run, int64(syncs))
	default:
		return nil
	}
}

func checkPacketRun(runBytes int) *encap.Breach {
	if runBytes > maxPacketRunBytes {
		return breach(rulePacketRun, "%d data bytes in a row; a SYNC must follow every %d", runBytes, maxPacketRunBytes)
	}
	return nil
}

func checkBitstreamRun(runBytes int, syncs int64) *encap.Breach {
	switch {
	case runBytes > longRunBytes:
		return breach(ruleBitstreamRun, "%d data bytes in a row; SYNCs must follow every %d", runBytes, longRunBytes)
	case runBytes > shortRunBytes && syncs < MinGapSyncs:
		return breach(ruleBitstreamRun, "%d data bytes in a row, then %d SYNCs; more than %d bytes need %d",
			runBytes, syncs, shortRunBytes, MinGapSyncs)
	}
	return nil
}

// MinSyncs is the least number of SYNCs from the start of a frame to the start of the
// next that keeps to the allocation (3.3.3.1.2.1 and 3.3.3.2.2.1).
func (s Settings) MinSyncs(frameBytes int) int64 {
	return max(s.minByteTimes(frameBytes)-int64(frameBytes+s.delimiters()), 0)
}

func (s Settings) minByteTimes(frameBytes int) int64 {
	return (int64(frameBytes)*FullDataBps + s.AllocatedBps - 1) / s.AllocatedBps
}

func (s Settings) delimiters() int {
	if s.Mode == PacketMode {
		return 2
	}
	return 0
}

// Schemes is the set of the schemes of 3.3.3.1.2.2.2 that a session's packets have ruled
// out. The multiplexer writes a wrong first header pointer unless one of them holds for all.
type Schemes uint8

const (
	shortPackets   Schemes = 1 << iota // of at most 1090 bytes
	alignedPackets                     // of a multiple of 4 bytes
	finelyParsed                       // with a SYNC after every byte or two

	maxShortPacketBytes = 1090
	maxFineRunBytes     = 2
)

// After returns the set once a packet has gone in runs of at most runBytes.
func (s Schemes) After(packetBytes, runBytes int) Schemes {
	if packetBytes > maxShortPacketBytes {
		s |= shortPackets
	}
	if packetBytes%4 != 0 {
		s |= alignedPackets
	}
	if runBytes > maxFineRunBytes {
		s |= finelyParsed
	}
	return s
}

// Check returns a breach if no scheme is left.
func (s Schemes) Check() *encap.Breach {
	if s == shortPackets|alignedPackets|finelyParsed {
		return breach(rulePointer, "the packets of a session must all have at most %d bytes, "+
			"or all a multiple of 4, or all be parsed 1:n or 2:n", maxShortPacketBytes)
	}
	return nil
}
