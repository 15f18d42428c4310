package status

// Reloaded is the outcome of a reload that was applied.
type Reloaded struct {
	Links []LinkChange `json:"links"`
}

// LinkChange is what a reload did to one link.
type LinkChange struct {
	Name   string `json:"name"`
	Change Change `json:"change"`
	// Error says why the link does not run.
	Error string `json:"error,omitempty"`
}

// Change is one of the things that a reload can do to a link.
type Change string

// The changes.
const (
	Unchanged Change = "unchanged"
	Retuned   Change = "retuned" // it took up other rates or timeouts while it ran
	Restarted Change = "restarted"
	Added     Change = "added"
	Removed   Change = "removed"
)

// Text is a line for each link.
func (r Reloaded) Text() string {
	var t Text
	t.Line("The configuration is reloaded.")
	for _, link := range r.Links {
		change := string(link.Change)
		if link.Change == Retuned {
			change = "rate or timeout changed, without a restart"
		}
		if link.Error != "" {
			change += ", and cannot start: " + link.Error
		}
		t.Line("%s: %s", link.Name, change)
	}
	return t.String()
}
