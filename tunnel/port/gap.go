package port

import "errors"

const dropReset = "stream_reset"

// errBroken ends an opening whose peer must learn that data was lost.
var errBroken = errors.New("data of its stream was lost, so it is reset")

// resetter is a Device whose peer can tell a reset from an orderly end.
type resetter interface {
	// Reset makes Close abort the connection.
	Reset()
}

// InputLost says that input which Next gave did not arrive. A connection that has
// brought input is reset, and the rest of that input is dropped.
func (p *Port) InputLost() {
	p.intake.Lock()
	defer p.intake.Unlock()
	if in := p.opening; p.config.Kind == Connection && in != nil && in.begun && in.refusal == "" {
		in.refuse(dropReset)
		p.discardInput(dropReset)
		in.fail(errBroken)
	}
}

// OutputLost says that something is missing before the next Deliver. The device of an
// Unbroken stream is given what came before, and is then reset, unless it has had nothing.
func (p *Port) OutputLost() {
	p.unmarkedGap = p.config.Unbroken && p.output != nil && p.config.Kind != Datagrams && !p.absent.Load()
}

// markGap returns false while the queue has no room for the mark, which is an empty packet.
func (p *Port) markGap() bool {
	if p.unmarkedGap && p.output.Push(nil, nil) {
		p.unmarkedGap, p.unflushed = false, true
	}
	return !p.unmarkedGap
}

func (p *Port) isGap(packet []byte) bool { return p.config.Unbroken && len(packet) == 0 }
