package status

// DataLink is what only an AOS, NGSLP or USLP link reports.
type DataLink struct{}

func (*DataLink) writeText(*Text) {}
