package status

// HRDL is what only an HRDL link reports.
type HRDL struct{}

func (*HRDL) writeText(*Text) {}
