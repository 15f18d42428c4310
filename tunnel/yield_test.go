package tunnel

import "testing"

func TestOnlyBurstsOfSmallDatagramsYield(t *testing.T) {
	for name, c := range map[string]struct{ bytes, packets, yields int }{
		"merged small datagrams": {64 * 64, 64, 200},
		"bulk data":              {44 * 1448, 44, 0},
		"acknowledgements":       {66, 1, 0},
	} {
		var meter burstMeter
		yields := 0
		for range 400 {
			if meter.add(c.bytes, c.packets) {
				yields++
			}
		}
		if yields != c.yields {
			t.Errorf("%s: %d yields, want %d", name, yields, c.yields)
		}
	}
}
