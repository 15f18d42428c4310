package hrdl

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Method is a way to spread SYNCs through a frame (3.3.1.2.2).
type Method uint8

// The methods. What a method leaves over of a frame's SYNCs goes into the gap behind it.
const (
	// Automatic picks for each frame the shortest runs of data that the allocation has SYNCs for.
	Automatic     Method = iota
	Bursting             // f:0, no SYNC inside a frame
	Even                 // 1:s, with as many SYNCs as the allocation has
	Microbursting        // d:s
)

// Parsing says how SYNCs are spread through a frame.
type Parsing struct {
	Method Method
	// DataBytes and Syncs are the d and s of Microbursting.
	DataBytes, Syncs int
}

var methodNames = map[string]Method{"auto": Automatic, "burst": Bursting, "f:0": Bursting, "even": Even, "1:s": Even}

const maxParsingSyncs = 1_000_000

// ParseParsing reads auto, burst, even or d:s.
func ParseParsing(text string) (Parsing, error) {
	if method, named := methodNames[strings.ToLower(text)]; named {
		return Parsing{Method: method}, nil
	}
	d, s, _ := strings.Cut(text, ":")
	data, dataErr := strconv.Atoi(strings.TrimSpace(d))
	syncs, syncsErr := strconv.Atoi(strings.TrimSpace(s))
	switch {
	case dataErr != nil || syncsErr != nil || data < 1 || data > MaxFrameBytes || syncs < 0 || syncs > maxParsingSyncs:
		return Parsing{}, errors.New("is not valid; give auto, burst, even, or data bytes and SYNCs as in 19:1")
	case syncs == 0:
		return Parsing{Method: Bursting}, nil
	}
	return Parsing{Microbursting, data, syncs}, nil
}

func (p Parsing) String() string {
	if p.Method == Microbursting {
		return fmt.Sprintf("%d:%d", p.DataBytes, p.Syncs)
	}
	return [...]string{Automatic: "auto", Bursting: "burst", Even: "even"}[p.Method]
}

// Layout is how one frame lies on the line.
type Layout struct {
	// RunSyncs follow every RunBytes of data, but for the last.
	RunBytes, RunSyncs int
	// ByteTimes pass from the frame's start until the next may start.
	ByteTimes int64
}

// Layout gives a frame the fewest byte times that the allocation, the rules and the
// parsing allow. The settings must break no rule.
func (s Settings) Layout(frameBytes int) Layout {
	return s.layout(frameBytes, s.longestRun(frameBytes))
}

// PacketLayout is Layout within a session whose earlier packets have ruled out some
// schemes. It returns the set after this packet, which must not go if that fails its Check.
func (s Settings) PacketLayout(packetBytes int, ruledOut Schemes) (Layout, Schemes) {
	longestRun := maxPacketRunBytes
	if ruledOut.After(packetBytes, 1) == shortPackets|alignedPackets {
		longestRun = maxFineRunBytes
	}
	layout := s.layout(packetBytes, longestRun)
	return layout, ruledOut.After(packetBytes, layout.RunBytes)
}

func (s Settings) longestRun(frameBytes int) int {
	switch s.Mode {
	case PacketMode:
		return maxPacketRunBytes
	case BitstreamMode:
		return shortRunBytes
	default:
		return frameBytes
	}
}

func (s Settings) minGap() int64 {
	if s.Mode == StationMode {
		return 0
	}
	return MinGapSyncs
}

func (s Settings) layout(frameBytes, longestRun int) Layout {
	size, syncs := int64(frameBytes), s.MinSyncs(frameBytes)
	spare := max(syncs-s.minGap(), 0)
	run, runSyncs := int64(s.Parsing.DataBytes), int64(s.Parsing.Syncs)
	switch s.Parsing.Method {
	case Bursting:
		run = size
	case Even:
		run = 1
	case Automatic:
		run = min((size+spare)/(spare+1), int64(longestRun))
		if s.Mode == BitstreamMode && spare == 0 && size <= longRunBytes {
			run = size
		}
	case Microbursting:
	}
	pauses := (size - 1) / run
	if s.Parsing.Method != Microbursting && pauses > 0 {
		runSyncs = max(min(spare/pauses, syncs/(pauses+1)), 1)
	}
	gap := s.minGap()
	if s.Mode != PacketMode && runSyncs > 0 {
		// Only its length tells the gap of a byte stream from a pause within a frame.
		if s.Parsing.Method == Automatic {
			runSyncs = min(runSyncs, MinGapSyncs-1)
		}
		if gap = max(gap, runSyncs); runSyncs >= MinGapSyncs {
			gap++
		}
	}
	return Layout{int(run), int(runSyncs), size + int64(s.delimiters()) + max(syncs, pauses*runSyncs+gap)}
}

// DataBps is the data rate of frames that all lie so.
func (l Layout) DataBps(frameBytes int) float64 {
	return FullDataBps * float64(frameBytes) / float64(l.ByteTimes)
}
