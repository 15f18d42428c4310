package status

// Skylink is what only a Skylink link reports.
type Skylink struct{}

func (*Skylink) writeText(*Text) {}
