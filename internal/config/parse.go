package config

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"spacegw/internal/status"
)

// ParseChoice finds text among the valid words, in any letter case.
func ParseChoice[T ~string](text string, valid ...T) (T, error) {
	words := make([]string, len(valid))
	for i, word := range valid {
		if strings.EqualFold(text, string(word)) {
			return word, nil
		}
		words[i] = string(word)
	}
	return "", fmt.Errorf("%q is not valid%s; use one of %s",
		text, suggestion(strings.ToLower(text), words), strings.Join(words, ", "))
}

// ParseBool reads true or false, yes or no, on or off.
func ParseBool(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on":
		return true, nil
	case "false", "no", "off":
		return false, nil
	}
	return false, fmt.Errorf("%q is not valid; use true or false", text)
}

// ParseInt reads a decimal or 0x-prefixed whole number from least to most.
func ParseInt(text string, least, most int64) (int64, error) {
	digits, base := text, 10
	if after, isHex := strings.CutPrefix(strings.ToLower(text), "0x"); isHex {
		digits, base = after, 16
	} else if len(text) > 1 && text[0] == '0' {
		return 0, fmt.Errorf("%q could be octal or decimal; write a number from %d to %d without the leading zero", text, least, most)
	}
	n, err := strconv.ParseInt(digits, base, 64)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%q is not valid; use a whole number from %d to %d", text, least, most)
	}
	return n, nil
}

func parseSpan(text string, least, most int) ([2]int, error) {
	firstText, lastText, isRange := strings.Cut(text, "-")
	first, err := ParseInt(strings.TrimSpace(firstText), int64(least), int64(most))
	last := first
	if isRange && err == nil {
		last, err = ParseInt(strings.TrimSpace(lastText), first, int64(most))
	}
	return [2]int{int(first), int(last)}, err
}

func parseFloat(text string, least, most float64) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if inRange := value >= least && value <= most; err != nil || !inRange {
		return 0, fmt.Errorf("%q is not valid; use a number from %g to %g, with a point for decimals", text, least, most)
	}
	return value, nil
}

// ParseDuration reads a time with its unit, from least to most.
func ParseDuration(text string, least, most time.Duration) (time.Duration, error) {
	duration, err := time.ParseDuration(strings.ToLower(strings.Join(strings.Fields(text), "")))
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration; give a unit (ns, us, ms, s, m or h), as in 250ms", text)
	}
	if duration < least || duration > most {
		return 0, fmt.Errorf("%q is out of range; use %v to %v", text, least, most)
	}
	return duration, nil
}

var ratePattern = regexp.MustCompile(`^(\d+(?:\.\d+)?(?:[eE]\+?\d+)?)[\s\p{Zs}]*([kKmMgG]?)((?i)bps|bits?/s|b/s|bit|baud|bd)?$`)

// ParseRate reads bits a second, such as 9600, 312.5M or 312.5 Mbps. Prefixes are
// powers of ten, and m is taken as mega, since no link runs at millibits.
func ParseRate(text string) (float64, error) {
	match := ratePattern.FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("%q is not a rate; give bits a second, as in 9600, 312.5M or 312.5 Mbps", text)
	}
	if unit := match[3]; unit == "Bps" || unit == "B/s" {
		return 0, fmt.Errorf("%q reads as bytes a second; give bits, as in 312.5 Mbps", text)
	}
	rate, err := strconv.ParseFloat(match[1], 64)
	rate *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(match[2])]
	if err != nil || rate <= 0 {
		return 0, fmt.Errorf("%q is out of range; give a rate above zero", text)
	}
	return rate, nil
}

// ParseRateWithin is ParseRate from least to most.
func ParseRateWithin(text string, least, most float64) (float64, error) {
	rate, err := ParseRate(text)
	if err == nil && (rate < least || rate > most) {
		return 0, fmt.Errorf("%q is out of range; use %s to %s", text, status.FormatRate(least), status.FormatRate(most))
	}
	return rate, err
}

func parseHex(text string, leastBytes, mostBytes int) ([]byte, error) {
	digits := strings.NewReplacer(" ", "", ":", "").Replace(strings.TrimPrefix(strings.ToLower(text), "0x"))
	value, err := hex.DecodeString(digits)
	if err != nil || len(value) < leastBytes || len(value) > mostBytes {
		size := fmt.Sprintf("%d to %d", leastBytes, mostBytes)
		if leastBytes == mostBytes {
			size = strconv.Itoa(mostBytes)
		}
		return nil, fmt.Errorf("%q is not valid; give %s bytes in hexadecimal, two digits each", text, size)
	}
	return value, nil
}
