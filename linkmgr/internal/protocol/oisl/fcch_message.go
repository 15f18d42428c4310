package oisl

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"spacegw/encap/oisl"
	"spacegw/internal/status"
)

// The opcodes of Table 2-12, with their payloads from the high bit down (Table 2-13).
const (
	opCRCErrors    = iota // frames(16)
	opPowerFast           // power(14) in steps of 75 nW/m², lock(2)
	opPowerSlow           // mean(8), standard deviation(8), each a level
	opSync                // losses(14), lock(2)
	opSensitivity         // least(8), most(8), each a level
	opCapabilities        // major(5), minor(5), patch(6)
	opCorrected           // frames(16)
	opcodes
)

const (
	standardVersion = 2<<11 | 1<<6 | 2
	lockedBits      = 0b01
	max14Bits       = 1<<14 - 1
)

// irradiance is a power at the aperture, in µW/m².
type irradiance = float64

const (
	fastStep       irradiance = 0.075
	levelZero      irradiance = 1000 // 0 dBm/m²
	decibelsALevel            = -0.25086
)

func levelOf(power irradiance) uint16 {
	return uint16(min(max(math.Round(10*math.Log10(power/levelZero)/decibelsALevel), 0), math.MaxUint8))
}

func powerOf(level uint16) irradiance {
	return levelZero * math.Pow(10, float64(level&math.MaxUint8)*decibelsALevel/10)
}

func withLock(value uint64, locked bool) uint16 {
	payload := uint16(min(value, max14Bits)) << 2
	if locked {
		payload |= lockedBits
	}
	return payload
}

// requiredPower is the minimum of Table 2-6. A rate between two rows takes the higher.
func requiredPower(lineBps float64) irradiance {
	powers := [...]irradiance{30, 42, 60, 85, 120, 170} // each for twice the rate of the one before
	row := 0
	for row < len(powers)-1 && lineBps > math.Ldexp(nominalBps, row) {
		row++
	}
	return powers[row]
}

// messages holds the latest message of each kind from one end.
type messages struct {
	payload [opcodes]uint16
	at      [opcodes]instant
	known   uint8 // a bit for each opcode
}

// record ignores reserved opcodes, and the one that stands for no message.
func (m *messages) record(now instant, message oisl.FCCH) {
	if op := message.Opcode; op < opcodes {
		m.payload[op], m.at[op] = message.Payload, now
		m.known |= 1 << op
	}
}

// view reads the messages that are at most life old. It is nil if there are none.
func (m *messages) view(now instant, life time.Duration, required irradiance) *status.OISLView {
	var v status.OISLView
	for op, payload := range m.payload {
		if m.known&(1<<op) == 0 || now-m.at[op] > life {
			continue
		}
		switch op {
		case opCRCErrors:
			v.CRCErrorsPerSecond = new(int(payload))
		case opPowerFast:
			v.Locked = new(payload&3 == lockedBits)
			if steps := payload >> 2; steps > 0 { // the field has no other way to say that nothing was measured
				v.Power = new(float64(steps) * fastStep)
			}
		case opPowerSlow:
			v.MeanPower, v.PowerDeviation = new(powerOf(payload>>8)), new(powerOf(payload))
		case opSync:
			v.Locked, v.SyncLossesPerSecond = cmp.Or(v.Locked, new(payload&3 == lockedBits)), new(int(payload>>2))
		case opSensitivity:
			v.MinPower, v.MaxPower = new(powerOf(payload>>8)), new(powerOf(payload))
		case opCapabilities:
			v.Version = fmt.Sprintf("%d.%d.%d", payload>>11, payload>>6&31, payload&63)
		case opCorrected:
			v.CorrectedPerSecond = new(int(payload))
		}
	}
	// The mean's scale ends at 1 mW/m², a little below that of the fast report.
	power := cmp.Or(v.MeanPower, v.Power)
	if v.Power != nil && *power >= levelZero {
		power = v.Power
	}
	if power != nil {
		v.MarginDB = new(10 * math.Log10(*power/required))
	}
	if v == (status.OISLView{}) {
		return nil
	}
	return &v
}
