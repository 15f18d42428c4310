package status

import (
	"fmt"
	"strconv"
)

// FormatRate writes a bit rate with an SI prefix, as in "312.5 Mbit/s".
func FormatRate(bitsPerSecond float64) string {
	value, prefix := scale(bitsPerSecond)
	return fmt.Sprintf("%.5g %sbit/s", value, prefix)
}

// FormatPace is FormatRate for a line rate, where 0 means unpaced.
func FormatPace(bitsPerSecond float64) string {
	if bitsPerSecond == 0 {
		return "unpaced"
	}
	return FormatRate(bitsPerSecond)
}

// FormatBytes writes a size with an SI prefix, as in "1.52 MB".
func FormatBytes(bytes uint64) string {
	value, prefix := scale(float64(bytes))
	return fmt.Sprintf("%.4g %sB", value, prefix)
}

// FormatFigure rounds a value to some significant digits, and writes no exponent.
func FormatFigure(value float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // it reads what it wrote
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func scale(value float64) (scaled float64, prefix string) {
	for _, larger := range []string{"k", "M", "G", "T"} {
		if value < 1000 {
			break
		}
		value, prefix = value/1000, larger
	}
	return value, prefix
}
