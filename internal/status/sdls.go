package status

// SDLS is the state of a secured channel. It says nothing of the keys.
type SDLS struct {
	Mode         string `json:"mode"` // encrypt or authenticate
	SealedFrames uint64 `json:"sealed_frames"`
	// AcceptedFrames were authentic and fresh. The others are among the link's drops.
	AcceptedFrames uint64 `json:"accepted_frames"`
	// Refusing says that nothing is sent, because no IV can be reserved in state_dir.
	Refusing bool `json:"refusing"`
}

// WriteText adds a row to a link's report.
func (s *SDLS) WriteText(t *Text, label string) {
	refusing := ""
	if s.Refusing {
		refusing = "; refusing to send"
	}
	t.Row(label, "SDLS (%s): %d frames sealed, %d accepted%s", s.Mode, s.SealedFrames, s.AcceptedFrames, refusing)
}
