package pnt

import (
	"math"
	"slices"
)

// maxPoints bounds every fit, so that its memory is on the stack.
const maxPoints = 16

type point struct{ x, y float64 }

// curve is a fitted polynomial where x is 0.
type curve struct {
	value, slope float64
	// scatter is the points' standard deviation about the curve. Times each gain, it is
	// the standard error of the value and of the slope.
	scatter, valueGain, slopeGain float64
}

// fitPolynomial fits by least squares. It needs distinct x, and more points than
// coefficients. It builds polynomials that are orthogonal over the points (Forsythe's
// recurrence), which needs no matrix and loses no precision.
func fitPolynomial(points []point, degree int) (c curve) {
	// A basis is a polynomial at each point, and its value and slope where x is 0.
	type basis struct {
		at           [maxPoints]float64
		value, slope float64
	}
	var residuals [maxPoints]float64
	previous, current, previousNorm := basis{}, basis{value: 1}, 1.0
	for i, p := range points {
		current.at[i], residuals[i] = 1, p.y
	}
	for range degree + 1 {
		var norm, moment, projection float64
		for i, p := range points {
			norm += current.at[i] * current.at[i]
			moment += p.x * current.at[i] * current.at[i]
			projection += residuals[i] * current.at[i]
		}
		weight, centre, carry := projection/norm, moment/norm, norm/previousNorm
		c.value += weight * current.value
		c.slope += weight * current.slope
		c.valueGain = math.Hypot(c.valueGain, current.value/math.Sqrt(norm))
		c.slopeGain = math.Hypot(c.slopeGain, current.slope/math.Sqrt(norm))

		next := basis{
			value: -centre*current.value - carry*previous.value,
			slope: current.value - centre*current.slope - carry*previous.slope,
		}
		for i, p := range points {
			residuals[i] -= weight * current.at[i]
			next.at[i] = (p.x-centre)*current.at[i] - carry*previous.at[i]
		}
		previous, current, previousNorm = current, next, norm
	}
	for _, r := range residuals[:len(points)] {
		c.scatter += r * r
	}
	c.scatter = math.Sqrt(c.scatter / float64(len(points)-degree-1))
	return c
}

// fitLine fits two or more points by medians (Theil and Sen), so that a few wild ones
// do not move it. It returns the line where x is 0.
func fitLine(points []point) (value, slope float64) {
	values := make([]float64, 0, maxPoints*maxPoints/2)
	for i, p := range points {
		for _, q := range points[:i] {
			values = append(values, (p.y-q.y)/(p.x-q.x))
		}
	}
	slope, values = median(values), values[:0]
	for _, p := range points {
		values = append(values, p.y-slope*p.x)
	}
	return median(values), slope
}

// median sorts values.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}

// pushBounded appends to a list that keeps its latest limit elements.
func pushBounded[T any](list []T, element T, limit int) []T {
	if len(list) == limit {
		list = slices.Delete(list, 0, 1)
	}
	return append(list, element)
}
