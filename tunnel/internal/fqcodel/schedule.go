package fqcodel

// A lane picks a tier by priority, and the tier picks a flow by deficit round robin.

type priority int

const (
	urgent priority = iota
	normal
	background
	priorities
)

// quantaPerRound is each tier's share of a line that all of them would fill.
var quantaPerRound = [priorities]int{urgent: 64, normal: 8, background: 1}

// Code points, from RFC 4594, RFC 5865 and RFC 8622.
const (
	dscpLE         = 1
	dscpCS1        = 8
	dscpVoiceAdmit = 44
	dscpEF         = 46
	dscpCS6        = 48
	dscpCS7        = 56
)

// Tier is the rank of a code point, from 0 for the most urgent.
func Tier(dscp uint8) int { return int(priorityOf(dscp)) }

func priorityOf(dscp uint8) priority {
	switch dscp {
	case dscpCS6, dscpCS7, dscpEF, dscpVoiceAdmit:
		return urgent
	case dscpCS1, dscpLE:
		return background
	}
	return normal
}

type lane struct {
	tiers   [priorities]tier
	packets int
	output  []byte // holds the packet last returned by Next
}

// nextTier returns the most urgent tier with packets that has not used up its
// share of the round. The lane must not be empty.
func (l *lane) nextTier(quantumBytes int) *tier {
	for {
		for i := range l.tiers {
			if t := &l.tiers[i]; t.packets > 0 && t.creditBytes > 0 {
				return t
			}
		}
		for i := range l.tiers {
			share := quantaPerRound[i] * quantumBytes
			l.tiers[i].creditBytes = min(l.tiers[i].creditBytes+share, share)
		}
	}
}

const (
	flowsPerTier = 1024
	flowsPerSet  = 8
)

// tier is one FQ-CoDel scheduler (RFC 8290).
type tier struct {
	flows              []flow // made on first use
	newFlows, oldFlows flowList
	packets            int
	creditBytes        int
}

// flowFor finds a hash's flow. Two hashes share one only if their whole set is busy.
func (t *tier) flowFor(hash uint32) *flow {
	if t.flows == nil {
		t.flows = make([]flow, flowsPerTier)
	}
	home := hash % flowsPerTier
	set := t.flows[home-home%flowsPerSet:][:flowsPerSet]
	var vacant *flow
	for i := range set {
		switch f := &set[i]; {
		case f.hash == hash:
			return f
		case vacant == nil && !f.listed:
			vacant = f
		}
	}
	if vacant == nil {
		return &t.flows[home]
	}
	*vacant = flow{hash: hash}
	return vacant
}

// nextFlow returns the flow whose turn it is (RFC 8290, 4.2). The tier must not be empty.
func (t *tier) nextFlow(quantumBytes int) *flow {
	for {
		list := &t.newFlows
		if list.first == nil {
			list = &t.oldFlows
		}
		switch f := list.first; {
		case f.deficitBytes <= 0:
			f.deficitBytes += quantumBytes
			t.oldFlows.push(list.pop())
		case f.first != nil:
			return f
		case list == &t.newFlows:
			// A turn among the old flows keeps a flow from being new for ever.
			t.oldFlows.push(list.pop())
		default:
			list.pop()
		}
	}
}

type flow struct {
	first, last  *entry
	next         *flow
	lane         *lane
	tier         *tier
	codel        codel
	bytes        int
	deficitBytes int
	hash         uint32
	listed       bool
}

type flowList struct{ first, last *flow }

func (l *flowList) push(f *flow) {
	if l.first == nil {
		l.first = f
	} else {
		l.last.next = f
	}
	l.last, f.listed = f, true
}

func (l *flowList) pop() *flow {
	f := l.first
	l.first, f.next, f.listed = f.next, nil, false
	return f
}
