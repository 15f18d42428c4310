package oisl_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"spacegw/encap/oisl"
	"spacegw/linkmgr/internal/session"
	"spacegw/linkmgr/internal/sim"
)

func command(w *sim.World, e *sim.End, name string, keysAndValues ...string) error {
	args := map[string]string{}
	for pair := range slices.Chunk(keysAndValues, 2) {
		args[pair[0]] = pair[1]
	}
	return e.Session.(session.Commander).Command(w.Now, name, args)
}

func mustCommand(t *testing.T, w *sim.World, e *sim.End, name string, keysAndValues ...string) {
	t.Helper()
	if err := command(w, e, name, keysAndValues...); err != nil {
		t.Fatal(err)
	}
}

// captureReports collects the FCCH payloads that an end sends, by opcode.
func captureReports(e *sim.End) map[uint8][]uint16 {
	payloads := map[uint8][]uint16{}
	e.OnTransmit = func(_ time.Time, frame []byte) {
		message := oisl.FCCH{Opcode: frame[11] & 0xF, Payload: uint16(frame[13])<<8 | uint16(frame[12])} // Table 2-10
		if message != (oisl.FCCH{Opcode: 0xF, Payload: 0xFFFF}) {
			payloads[message.Opcode] = append(payloads[message.Opcode], message.Payload)
		}
	}
	return payloads
}

func TestReportsLeaveAtTheirRates(t *testing.T) {
	t.Parallel()
	for _, rate := range []float64{nominal, 10e6, unpaced} {
		for _, packets := range []int{0, 3000} {
			w := connect(t, ms, station(rate, arq(256, 3)))
			w.Run(1505*ms - w.Elapsed())
			w.A.Offer(sim.Ethernet, packets, 1000, 1000)
			sent := captureReports(w.A)
			for range 3 {
				mustCommand(t, w, w.A, "pat/report", "power", "30")
				w.Run(time.Second)
			}
			// 30 µW/m² is 400 steps of 75 nW/m², and -15.23 dBm/m² or level 61. 300 is level 21.
			for opcode, payload := range []uint16{0, 1601, 61<<8 | 255, 1, 61<<8 | 21, 0b00010_00001_000010, 0} {
				got, least, most := sent[uint8(opcode)], 3, 3
				if opcode == 1 {
					least, most = 299, 301
				}
				if len(got) < least || len(got) > most || got[len(got)-1] != payload {
					t.Errorf("rate %g, %d packets: opcode %d left %d times in 3 s, lately as %x", rate, packets, opcode, len(got), got[max(0, len(got)-3):])
				}
			}
			if len(sent) != 7 {
				t.Errorf("%d opcodes", len(sent))
			}
		}
	}
}

func TestSlowLineCarriesEveryKindOfReport(t *testing.T) {
	w := connect(t, ms, station(9600, ""))
	w.Run(2 * time.Minute)
	if far := w.B.Status().OISL.Remote; far.Version != "2.1.2" || !*far.Locked || far.CRCErrorsPerSecond == nil || far.MinPower == nil {
		t.Errorf("%+v", far)
	}
}

func TestNoPowerIsReportedThatNobodyGave(t *testing.T) {
	w := connect(t, ms, station(unpaced, ""))
	for _, phase := range []string{"before any reading", "after the readings ended"} {
		sent := captureReports(w.A)
		w.Run(2 * time.Second)
		own, far := w.A.Status().OISL.Local, w.B.Status().OISL.Remote
		if len(sent[2]) > 0 || slices.Max(sent[1]) != 1 || own.MarginDB != nil || far.MarginDB != nil || far.Power != nil || far.MeanPower != nil {
			t.Errorf("%s: slow reports %x; own view %+v, far view %+v", phase, sent[2], own, far)
		}
		mustCommand(t, w, w.A, "pat/report", "power", "50")
		w.Run(4 * time.Second)
	}
}

func TestPowerIsAveragedInLinearUnits(t *testing.T) {
	w := connect(t, ms, station(unpaced, ""))
	// The example of section 2.6.3.3.5: the mean is -2.97 dBm/m², not -10.
	mustCommand(t, w, w.A, "pat/report", "power", "1000")
	mustCommand(t, w, w.A, "pat/report", "power", "10")
	w.Run(1100 * ms)
	far := w.B.Status().OISL.Remote
	if math.Abs(*far.MeanPower/505-1) > 0.03 || math.Abs(*far.PowerDeviation/495-1) > 0.03 || math.Abs(*far.Power-10) > 0.04 {
		t.Errorf("mean %g, deviation %g, latest %g", *far.MeanPower, *far.PowerDeviation, *far.Power)
	}
	if !warns(w.B, "the far end receives 500 µW/m² and permits 297") {
		t.Errorf("warnings %q", w.B.Status().Warnings)
	}
}

func TestMarginFollowsTable2_6(t *testing.T) {
	for rate, required := range map[float64]float64{10e6: 30, nominal: 30, 400e6: 42, 625e6: 42, 1250e6: 60, 2500e6: 85, 5e9: 120, 10e9: 170} {
		w := sim.New(t, station(rate, ""))
		w.B.Inject(craftFrame(oisl.Header{FCCH: oisl.FCCH{Opcode: 1, Payload: 2000<<2 | 1}}))
		if got, want := *w.B.Status().OISL.Remote.MarginDB, 10*math.Log10(150/required); math.Abs(got-want) > 1e-9 {
			t.Errorf("rate %g: %g dB, want %g", rate, got, want)
		}
	}
}

func TestFarEndLearnsOfErrorsAndLostSync(t *testing.T) {
	t.Parallel()
	coded := station(10e6, "")
	coded.Coded = true
	w := connect(t, ms, coded)
	view := func(at time.Duration) string {
		w.Run(at - w.Elapsed())
		v := w.A.Status().OISL.Remote
		if v == nil {
			return "nothing"
		}
		return fmt.Sprintf("%d errors, %d corrected, %d losses, locked %t",
			*v.CRCErrorsPerSecond, *v.CorrectedPerSecond, *v.SyncLossesPerSecond, *v.Locked)
	}
	expect := func(got, want string) {
		t.Helper()
		if got != want {
			t.Errorf("at %s: %s; want %s", w.Elapsed(), got, want)
		}
	}
	expect(view(1100*ms), "0 errors, 0 corrected, 0 losses, locked true")
	frames := 0
	w.A.Out.Tamper = func(line []byte) []byte {
		switch frames++; frames {
		case 10, 20, 30:
			clear(line[1000:2000])
		case 40:
			clear(line[9:57])
		case 50, 60:
			line[500] ^= 1
		}
		return line
	}
	expect(view(2100*ms), "4 errors, 2 corrected, 0 losses, locked true")
	w.A.Out.Loss = 1
	expect(view(3100*ms), "0 errors, 0 corrected, 1 losses, locked false")
	w.B.Out.Loss = 1
	expect(view(7*time.Second), "nothing")
}

func TestReportsCanBeSwitchedOff(t *testing.T) {
	w := connect(t, ms, station(unpaced, "reports: {send: false}"))
	sent, before := captureReports(w.A), w.A.Counters.TX.Frames
	w.Run(2 * time.Second)
	if frames := w.A.Counters.TX.Frames - before; len(sent) > 0 || frames > 25 || !w.Up() {
		t.Errorf("%d frames, with reports %v", frames, sent)
	}
}
