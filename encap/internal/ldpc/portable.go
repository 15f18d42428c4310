package ldpc

const (
	unitsPerNat = 16
	// mostMessage keeps a bit's sum of up to six messages far inside 16 bits. It is above
	// mostInput, so that one check can overrule any symbol.
	mostMessage = 1023
	mostInput   = 511
	mostDegree  = 18
)

// softening[x/4] is ln(1 + e^-x), with both in units.
var softening = [16]uint8{10, 8, 7, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 1, 0, 0}

// combine is the certainty of the sum of two bits, given that of each.
func combine(a, b int32) int32 {
	least, most := min(a, b), max(a, b)
	loss := int32(softening[min((most-least)>>2, 15)&15]) - int32(softening[min((most+least)>>2, 15)&15])
	return max(least-loss, 0)
}

// sweepPortable is one round of layered belief propagation with the approximate min*
// rule: a check tells its least certain bit what the others say, and tells each of the
// others what all say. That costs about what min-sum does, without its loss.
func sweepPortable(g *graph, beliefs, messages []vector) {
	var inputs [mostDegree]vector
	edges := g.edges
	for _, degree := range g.degrees {
		var signs vector
		var least, others, all [lanes]int32
		for s := range lanes {
			least[s], others[s] = mostMessage, mostMessage
		}
		for i, e := range edges[:degree] {
			belief, message, input := &beliefs[e.vector], &messages[i], &inputs[i]
			for s, from := range &rotations[e.rotation] {
				input[s] = belief[from%lanes] - message[s]
				signs[s] ^= input[s]
				certainty := magnitude(input[s])
				others[s] = combine(others[s], max(certainty, least[s]))
				least[s] = min(certainty, least[s])
			}
		}
		for s := range lanes {
			all[s] = combine(others[s], least[s])
		}
		for i, e := range edges[:degree] {
			belief, message, input := &beliefs[e.vector], &messages[i], &inputs[i]
			for s, from := range &rotations[e.rotation] {
				certainty, ofOthers := all[s], others[s]
				if magnitude(input[s]) == least[s] {
					certainty = ofOthers
				}
				negative := (signs[s] ^ input[s]) >> 15
				told := int16(certainty) ^ negative - negative
				// Adding the change lets a group meet one vector twice, as the short codes do.
				belief[from%lanes] += told - message[s]
				message[s] = told
			}
		}
		edges, messages = edges[degree:], messages[degree:]
	}
}

func magnitude(x int16) int32 { return max(int32(x), -int32(x)) }

// satisfiedPortable reports whether every bit is decided and every check holds.
func satisfiedPortable(g *graph, beliefs []vector) bool {
	edges := g.edges
	for _, degree := range g.degrees {
		for s := range lanes {
			var signs int16
			for _, e := range edges[:degree] {
				belief := beliefs[e.vector][rotations[e.rotation][s]]
				if belief == 0 {
					return false
				}
				signs ^= belief
			}
			if signs < 0 {
				return false
			}
		}
		edges = edges[degree:]
	}
	return true
}
