package hold

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	leastBytes = 1e3
	mostBytes  = 2e9 // fits an int of 32 bits
)

// Settings are a link's `hold`.
type Settings struct {
	For   time.Duration
	Bytes int
}

// Read returns the zero Settings if the section is absent.
func Read(s *config.Section) Settings {
	settings := Settings{
		For:   s.Duration("for", 90*time.Minute, 100*time.Millisecond, 30*24*time.Hour),
		Bytes: config.Value(s, "bytes", 64e6, parseBytes),
	}
	if !s.Present() {
		return Settings{}
	}
	return settings
}

var sizePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?)\s*(?:([kKmMgG])(i?))?B?$`)

func parseBytes(text string) (int, error) {
	if match := sizePattern.FindStringSubmatch(text); match != nil {
		size, _ := strconv.ParseFloat(match[1], 64)
		size *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "ki": 1 << 10, "mi": 1 << 20, "gi": 1 << 30}[strings.ToLower(match[2])+match[3]]
		if size >= leastBytes && size <= mostBytes {
			return int(size), nil
		}
	}
	return 0, fmt.Errorf("%q is not valid; give a number of bytes from 1k to 2G, as in 64M", text)
}

// Explain tells `check` what the settings keep on a line of payloadBps, which is 0 if unpaced.
func (s Settings) Explain(payloadBps float64) session.Fact {
	bits := 8 * float64(s.Bytes)
	text := fmt.Sprintf("up to %s for %v, which is a steady %s",
		status.FormatBytes(uint64(s.Bytes)), s.For, status.FormatRate(bits/s.For.Seconds()))
	if payloadBps > 0 {
		text += fmt.Sprintf("; sending it all takes %v", session.Airtime(bits, payloadBps).Round(time.Second))
	}
	return session.Fact{Label: "hold", Text: text}
}
