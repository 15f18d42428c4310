package ccsds

import (
	"fmt"
	"slices"
	"time"

	"spacegw/encap/aos"
	"spacegw/encap/ngslp"
	"spacegw/encap/tc"
	"spacegw/encap/tm"
	"spacegw/encap/uslp"
	"spacegw/internal/status"
)

// refusal is the latest well-formed frame that was turned away.
type refusal struct {
	at      time.Time
	cause   refusalCause
	reason  status.Reason
	message string
	// alien is the latest run of frames that do not fit the link.
	alien    refusalCause
	alienRun int
}

type refusalCause struct {
	drop          string
	scid, vcid    int
	toDestination bool
	segmented     bool      // the far end sends TC's segment header
	other         *protocol // whose header the frame has
	frameBytes    int
}

func (r *refusal) note(rx *receiver, drop string) {
	f := &rx.parts
	r.set(rx.now, refusalCause{drop: drop, scid: f.scid, vcid: f.vcid, toDestination: f.toDestination})
}

func (r *refusal) set(now time.Time, cause refusalCause) {
	if r.cause != cause {
		r.cause, r.message = cause, ""
	}
	r.at = now
}

// explain returns nothing unless a frame was refused of late.
func (r *refusal) explain(now time.Time, p *plan) (status.Reason, string) {
	if r.at.IsZero() || now.Sub(r.at) > tellingTime {
		return "", ""
	}
	if c := r.cause; r.message == "" {
		r.reason = reasonSpacecraft
		switch {
		case c.other == p.protocol:
			r.reason = reasonFormat
			key := map[bool]string{true: "frame_length", false: "max_frame_length"}[p.fixed()]
			r.message = fmt.Sprintf("these are %s frames of %d bytes; set %s.%s to that", p.title(), c.frameBytes, p.name, key)
		case c.other != nil:
			r.reason = reasonFormat
			r.message = fmt.Sprintf("these are %s frames, not %s; set the protocol to %s", c.other.title(), p.title(), c.other.name)
		case c.drop == dropNoCount:
			r.reason = reasonFormat
			r.message = fmt.Sprintf("frames on channel %d have no count, which COP-1 needs; "+
				"give the far end a count of one byte (in Yamcs, vcfCountLength: 1)", c.vcid)
		case c.drop == dropField:
			r.reason = reasonFormat
			r.message = fmt.Sprintf("the ends differ in the segment header of channel %d; give that channel `segment_header: %t`, "+
				"or change the far end", c.vcid, c.segmented)
		case c.drop != dropSpacecraft:
			r.reason = reasonSecurity
			r.message = fmt.Sprintf("frames on channel %d are refused as %s; check that both ends have the same security settings, "+
				"and that each receives with the key that the other sends with", c.vcid, c.drop)
		case c.toDestination:
			r.message = fmt.Sprintf("frames arrive for spacecraft %d; if that is this end, set %s.scid to it", c.scid, p.name)
		default:
			r.message = fmt.Sprintf("frames arrive from spacecraft %d%s; to take them, add it to %s.accept_scids",
				c.scid, p.presetOf(c.scid), p.name)
		}
	}
	return r.reason, r.message
}

// presetOf names the preset of a spacecraft, in brackets.
func (p *plan) presetOf(scid int) string {
	for _, other := range presets {
		if other.protocol == p.protocol && slices.Contains(other.scids, scid) {
			return " (" + other.profile + ")"
		}
	}
	return ""
}

// noteAlien looks at a frame that does not fit the link. Noise has some version too, so
// only a run from one spacecraft is believed.
func (r *refusal) noteAlien(rx *receiver, frame []byte) {
	const believedRun = 2
	other, scid := versionOf(frame)
	cause := refusalCause{drop: dropHeader, scid: scid, other: other}
	if other == rx.plan.protocol {
		cause.frameBytes = len(frame)
	}
	if cause != r.alien {
		r.alien, r.alienRun = cause, 0
	}
	if r.alienRun++; other != nil && r.alienRun >= believedRun {
		r.set(rx.now, cause)
	}
}

// versionOf returns the protocol whose header a whole frame has, or nil.
func versionOf(frame []byte) (p *protocol, scid int) {
	// TC has TM's version, but gives its length.
	if h, err := tc.ParseHeader(frame); err == nil && h.FrameBytes == len(frame) {
		return &tcProtocol, int(h.SCID)
	}
	if h, err := tm.ParseHeader(frame); err == nil {
		return &tmProtocol, int(h.SCID)
	}
	if h, err := aos.ParseHeader(frame); err == nil {
		return &aosProtocol, int(h.SCID)
	}
	if h, err := uslp.ParseHeader(frame); err == nil && h.FrameBytes == len(frame) {
		return &uslpProtocol, int(h.SCID)
	}
	if h, err := ngslp.ParseHeader(frame); err == nil && h.FrameBytes == len(frame) {
		return &ngslpProtocol, int(h.SCID)
	}
	return nil, 0
}
