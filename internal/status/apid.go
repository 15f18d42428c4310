package status

// APIDs is a table of space packets, by APID.
type APIDs []struct{}

func (APIDs) writeText(*Text) {}
