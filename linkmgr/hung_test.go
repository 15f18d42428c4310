package linkmgr

import (
	"context"
	"io"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"spacegw/hwio"
	"spacegw/internal/status"
	"spacegw/linkmgr/internal/session"
)

// hungModem does not answer, and cannot be interrupted, until the channel closes.
type hungModem chan struct{}

func (m hungModem) Open(context.Context) (hwio.Modem, error) { return m, nil }
func (hungModem) Traits() hwio.Traits                        { return hwio.Traits{} }
func (hungModem) String() string                             { return "hung" }
func (m hungModem) Read() ([]hwio.Chunk, error)              { <-m; return nil, io.EOF }
func (m hungModem) Write([]byte, []int) error                { <-m; return io.EOF }
func (hungModem) Close() error                               { return nil }

// stallingPlan makes sessions that stop at their first turn, until the channel closes.
type stallingPlan struct {
	session.Plan
	resume chan struct{}
}

type stallingSession struct {
	session.Session
	resume chan struct{}
}

func (p stallingPlan) NewSession(env session.Env) (session.Session, error) {
	s, err := p.Plan.NewSession(env)
	return stallingSession{s, p.resume}, err
}

func (s stallingSession) Transmit(now time.Time, dst []byte, fill bool) []byte {
	<-s.resume
	return s.Session.Transmit(now, dst, fill)
}

// P17: one link that hung took away the status of all, and kept the gateway from stopping.
func TestHungLinkHoldsUpNeitherTheStatusOfOthersNorTheEnd(t *testing.T) {
	const rest = "protocol: uslp, rate: 100k, modem: {type: file, write: /dev/null}"
	c, err := parseConfig("links: [{name: a, " + rest + "}, {name: b, " + rest + "}]")
	if err != nil {
		t.Fatal(err)
	}
	synctest.Test(t, func(t *testing.T) {
		disk, resume := make(hungModem), make(chan struct{})
		defer close(disk)
		c.links[0].Plan = stallingPlan{c.links[0].Plan, resume}
		c.links[0].Modems[0].Spec, c.links[1].Modems[0].Spec = disk, disk
		g, _ := Start(c, slog.New(slog.DiscardHandler))
		time.Sleep(time.Second)
		report, err := g.Status(t.Context(), "")
		if err != nil || report.Links[0].Reason != status.NotResponding || report.Links[1].State != status.Up {
			t.Errorf("got %+v, %v", report, err)
		}
		close(resume)

		began, closed := time.Now(), make(chan struct{})
		go func() { g.Close(); close(closed) }()
		time.Sleep(time.Second)
		if report, err := g.Status(t.Context(), "b"); err != nil || report.Links[0].State != status.Up {
			t.Errorf("while it drains: %+v, %v", report, err)
		}
		if <-closed; time.Since(began) > 5*time.Second {
			t.Errorf("it took %v to stop", time.Since(began))
		}
	})
}
