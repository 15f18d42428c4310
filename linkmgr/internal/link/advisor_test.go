package link

import (
	"testing"
	"testing/synctest"
	"time"

	"spacegw/internal/status"
)

func TestSamplesAreExaminedOneAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		now, rx := time.Now(), &status.RX{LineBytes: 100}
		a := &advisor{dueAt: now}
		a.add(make([]byte, rx.LineBytes))
		examining.Store(true) // as another link's advisor does
		if a.observe(now, new(Config), rx); a.examined != 0 {
			t.Error("a second sample is examined")
		}
		examining.Store(false)
		if a.observe(now, new(Config), rx); a.examined != 100 {
			t.Errorf("%d bytes are examined once the other link is done", a.examined)
		}
		if synctest.Wait(); examining.Load() {
			t.Error("the next link never gets its turn")
		}
	})
}
