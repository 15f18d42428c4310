package conv

import "encoding/binary"

// The portable kernel keeps eight path metrics in each 64-bit word.
const (
	groups  = states / 8
	topBits = 0x8080808080808080
	lowBits = 0x0101010101010101
)

// sends[n][g] has all ones in the bytes of the states in group g whose branch with
// decision 0 sends a one as symbol n. The other branch sends the opposite.
var sends = func() (masks [2][groups]uint64) {
	for state, branch := range wires[0] {
		for n := range masks {
			masks[n][state/8] |= uint64(branch>>n&1) * 0xFF << (state % 8 * 8)
		}
	}
	return masks
}()

// advancePortable runs the add-compare-select steps of every lane, from equal
// metrics. A lane's pairs are every second byte of first and of second.
func advancePortable(steps []decisions, first, second []byte, laneSymbols int, w *weights) {
	for lane := range lanes {
		var metrics [2][groups]uint64
		for i := range steps {
			at := lane*laneSymbols + 2*i
			a, b := &w[0][first[at]], &w[1][second[at]]
			steps[i][lane] = stepPortable(&metrics[i&1^1], &metrics[i&1], a[0]-a[3], b[0]-b[3])
		}
	}
}

// stepPortable takes what a branch gains by sending a one, so its best metric is the greatest.
func stepPortable(next, old *[groups]uint64, firstWeight, secondWeight byte) (decided uint64) {
	// Adding the same to all branches changes nothing, and keeps them positive.
	const bias = maxWeight * lowBits
	first, second := uint64(firstWeight+maxWeight)*lowBits^bias, uint64(secondWeight+maxWeight)*lowBits^bias
	both := (first ^ bias) + (second ^ bias) + 2*bias
	for g := range groups / 2 {
		from0, from1 := unzip(old[2*g], old[2*g+1])
		branch0 := (first&sends[0][g] ^ bias) + (second&sends[1][g] ^ bias)
		branch1 := both - branch0
		lower, lowerChoices := better(addSmall(from0, branch0), addSmall(from1, branch1))
		upper, upperChoices := better(addSmall(from0, branch1), addSmall(from1, branch0))
		next[g], next[g+groups/2] = lower, upper
		decided |= (lowerChoices | upperChoices<<(states/2)) << (8 * g)
	}
	return decided
}

// unzip parts sixteen bytes into the even and the odd ones.
func unzip(low, high uint64) (even, odd uint64) {
	low, high = gatherEven(low), gatherEven(high)
	return low&0xFFFFFFFF | high<<32, low>>32 | high&^0xFFFFFFFF
}

// gatherEven moves the even bytes to the lower half, and the odd ones to the upper.
func gatherEven(x uint64) uint64 {
	swap := (x ^ x>>8) & 0x0000FF000000FF00
	x ^= swap | swap<<8
	swap = (x ^ x>>16) & 0x00000000FFFF0000
	return x ^ (swap | swap<<16)
}

// addSmall adds bytes below 128 to bytes that wrap around.
func addSmall(x, small uint64) uint64 { return (x&^topBits + small) ^ x&topBits }

// better returns the greater of each two bytes, and a bit for each where that is b.
func better(a, b uint64) (best, choices uint64) {
	less := (((a | topBits) - b&^topBits) ^ a ^ ^b) & topBits
	return a ^ (a^b)&(less>>7*0xFF), packTopBits(less)
}

// packTopBits returns the top bit of byte n as bit n.
func packTopBits(x uint64) uint64 { return (x & topBits) * 0x0002040810204081 >> 56 }

// tracePortable follows each lane's path back through the steps. The low bits of
// a path are its state, and each step shifts one decision in.
func tracePortable(paths *[lanes]uint64, steps []decisions) {
	for i := len(steps) - 1; i >= 0; i-- {
		for lane, path := range paths {
			paths[lane] = path<<1 | steps[i][lane]>>(path%states)&1
		}
	}
}

// signsPortable returns the sign bits of the even and of the odd symbols of a
// word, the earliest lowest.
func signsPortable(symbols *[wordSymbols]byte) (even, odd uint64) {
	for i := range wordSymbols / 16 {
		evens, odds := unzip(binary.LittleEndian.Uint64(symbols[16*i:]), binary.LittleEndian.Uint64(symbols[16*i+8:]))
		even |= packTopBits(evens) << (8 * i)
		odd |= packTopBits(odds) << (8 * i)
	}
	return even, odd
}
