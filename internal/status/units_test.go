package status

import "testing"

func TestFiguresHaveNoExponent(t *testing.T) {
	for value, want := range map[float64]string{7574: "7570", 44.74: "44.7", 999.9: "1000", 0.00001234: "0.0000123", 2: "2", 0: "0"} {
		if got := FormatFigure(value, 3); got != want {
			t.Errorf("%v is written %q, want %q", value, got, want)
		}
	}
}
