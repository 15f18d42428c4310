package status

// Port is the status of a packet port.
type Port struct {
	Name    string `json:"name" metric:"label"`
	Carries string `json:"carries"`
	Open    bool   `json:"open"`
	// Message says why it is not open.
	Message    string `json:"message,omitempty" metric:"-"`
	InPackets  uint64 `json:"in_packets"`  // taken by the link for sending
	OutPackets uint64 `json:"out_packets"` // taken by the port for writing
	Dropped    Drops  `json:"dropped"`
}

func (p *Port) writeText(t *Text) {
	t.Row("port", "%s, %s: %d in, %d out", p.Name, p.Carries, p.InPackets, p.OutPackets)
	if !p.Open {
		t.Row("  closed", "%s", p.Message)
	}
	p.Dropped.WriteText(t)
}
