package status

// OISL is what only an OISL link reports.
type OISL struct {
	IdleFrames uint64 `json:"idle_frames"` // received
}

func (o *OISL) writeText(t *Text) {
	t.Row("idle", "%d frames received", o.IdleFrames)
}
