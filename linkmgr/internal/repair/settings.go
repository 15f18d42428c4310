package repair

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"spacegw/internal/config"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

const (
	minSpan = 20 * time.Millisecond
	maxSpan = time.Minute
)

// Settings are a link's `repair`.
type Settings struct {
	// OverheadPerMille is the number of repair packets for 1000 of the host's.
	OverheadPerMille int
	// Span is how long a packet is covered, in whole milliseconds.
	Span time.Duration
}

var defaults = Settings{OverheadPerMille: 100, Span: time.Second}

// Read returns nil if the section is absent.
func Read(s *config.Section) *Settings {
	settings := &Settings{
		OverheadPerMille: config.Value(s, "overhead", defaults.OverheadPerMille, parseOverhead),
		Span:             s.Duration("span", defaults.Span, minSpan, maxSpan).Round(time.Millisecond),
	}
	if !s.Present() {
		return nil
	}
	return settings
}

func parseOverhead(text string) (perMille int, err error) {
	digits, isPercent := strings.CutSuffix(text, "%")
	percent, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	if inRange := percent >= 1 && percent <= 100; !isPercent || err != nil || !inRange {
		return 0, fmt.Errorf("%q is not valid; use 1%% to 100%%, with the percent sign", text)
	}
	return int(math.Round(10 * percent)), nil
}

func (s Settings) overhead() float64 { return float64(s.OverheadPerMille) / 1000 }

func (s Settings) String() string {
	return fmt.Sprintf("{overhead: %g%%, span: %v}", float64(s.OverheadPerMille)/10, s.Span)
}

// share is the part of the line's payload that is left to the host's packets.
func (s Settings) share() float64 { return 1 / (1 + s.overhead()) }

// explain tells `check` what the settings mend and cost on a line of payloadBps, which is 0 if unpaced.
func (s Settings) explain(shape session.Shape, payloadBps float64) []session.Fact {
	// The hardest fade is the last before the traffic stops. Half a span's repair data follows it,
	// and the oldest of the lost packets is not covered by the very last.
	overhead := s.overhead()
	fade := s.Span.Seconds() * (math.Sqrt(1+overhead*overhead) - 1) / overhead
	text := fmt.Sprintf("mends a fade of about %s ms in each %v of steady traffic", status.FormatFigure(1e3*fade, 3), s.Span)
	spanBytes := payloadBps * s.share() / 8 * s.Span.Seconds()
	if payloadBps > 0 {
		text += fmt.Sprintf("; leaves %s for packets, and keeps %s of them at each end",
			status.FormatRate(payloadBps*s.share()), status.FormatBytes(uint64(min(spanBytes, maxSentBytes))))
	}
	facts := []session.Fact{{Label: "repair", Text: text}}
	advise := func(format string, args ...any) {
		facts = append(facts, session.Fact{Label: "advice", Text: fmt.Sprintf(format, args...)})
	}
	const fullPacketBytes = 1500
	switch {
	case spanBytes > maxSentBytes:
		advise("`repair` keeps at most %s, which is %.2g s of this line; shorten repair.span", status.FormatBytes(maxSentBytes), s.Span.Seconds()*maxSentBytes/spanBytes)
	case payloadBps > 0 && spanBytes*overhead < fullPacketBytes:
		advise("each span has at least one repair packet, which is more than the overhead if packets exceed %.0f bytes; lengthen repair.span", spanBytes*overhead)
	}
	var bare []string
	for _, stream := range shape.Streams {
		if envelopeOf(stream.Cargo, false) == unprotected && stream.Cargo != session.Relay && !slices.Contains(bare, string(stream.Cargo)) {
			bare = append(bare, string(stream.Cargo))
		}
	}
	if len(bare) > 0 {
		advise("`repair` covers packets only; the channels with %s go without it", strings.Join(bare, " and "))
	}
	return facts
}
