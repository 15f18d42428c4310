package status

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
)

// Brief is a heading and one line a link.
func (m *Meter) Brief() string { return m.brief(m.latest.Links) }

func (m *Meter) brief(links []Link) string {
	if len(links) == 0 {
		return m.Text()
	}
	var out strings.Builder
	table := tabwriter.NewWriter(&out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "LINK\tSTATE\tPEER\tHEARD\tOUT\tIN\tRANGE")
	for i := range links {
		l := &links[i]
		cells := []string{l.Name, l.briefState(), l.briefPeer(), "never", "-", "-", "-"}
		if l.LastHeardSeconds != nil {
			cells[3] = briefAge(*l.LastHeardSeconds)
		}
		if l.Receive == nil && l.Send != nil {
			cells[3] = "-"
		}
		if g, ok := m.goodputs[l.Name]; ok {
			cells[4], cells[5] = briefRate(g.outBps), briefRate(g.inBps)
		}
		if l.Range.Valid {
			cells[6] = fmt.Sprintf("%.1fkm", l.Range.Meters/1000)
			if l.Range.UncertaintyMeters >= 1000 {
				cells[6] = fmt.Sprintf("%.0fkm", l.Range.Meters/1000)
			}
		}
		for column := range cells {
			cells[column] = Printable(cells[column])
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	table.Flush()
	return out.String()
}

func (l *Link) briefState() string {
	switch {
	case l.Reason != "":
		return string(l.State) + ":" + string(l.Reason)
	case len(l.Warnings) > 0:
		return string(l.State) + ":warning"
	}
	return string(l.State)
}

// briefPeer is the far end's address, or else the modem's kind and device.
func (l *Link) briefPeer() string {
	words := strings.Fields(l.Modem)
	if len(words) > 1 && slices.Contains([]string{"serial", "spi", "raw"}, words[0]) {
		return words[1]
	}
	return cmp.Or(l.PeerAddress, "-")
}

func briefAge(seconds float64) string {
	switch {
	case seconds < 1:
		return "now"
	case seconds < 120:
		return fmt.Sprintf("%.0fs", math.Floor(seconds))
	case seconds < 7200:
		return fmt.Sprintf("%.0fm", math.Floor(seconds/60))
	}
	return fmt.Sprintf("%.0fh", math.Floor(seconds/3600))
}

// briefRate writes bits a second as `rate` takes them, with three digits.
func briefRate(bitsPerSecond float64) string {
	value, prefix := scale(math.Round(bitsPerSecond))
	if value >= 100 {
		return fmt.Sprintf("%.0f%s", value, prefix)
	}
	return fmt.Sprintf("%.3g%s", value, prefix)
}

// Screen is as much of the status as a terminal holds under a heading: all of it, or else one line
// a link, those in trouble first, and then what is wrong with them.
func (m *Meter) Screen(heading string, brief bool, columns, rows int) string {
	lines := wrap(heading+"\n"+m.Text(), columns)
	if brief || len(lines) > rows && len(m.latest.Links) > 1 {
		links := slices.Clone(m.latest.Links)
		slices.SortStableFunc(links, func(a, b Link) int { return b.trouble() - a.trouble() })
		lines = wrap(heading, columns)
		for line := range strings.Lines(m.brief(links)) {
			lines = append(lines, cut(strings.TrimSuffix(line, "\n"), columns))
		}
		lines = append(lines, wrap(m.latest.troubles(links), columns)...)
	}
	if last := max(rows-1, 0); len(lines) > rows {
		lines = append(lines[:last], cut(fmt.Sprintf("… %d more lines: spacegw status shows them", len(lines)-last), columns))
	}
	return strings.Join(lines, "\n")
}

// trouble is greater for a link that needs attention more.
func (l *Link) trouble() int {
	return map[State]int{Down: 4, Acquiring: 2}[l.State] + min(len(l.Warnings), 1)
}

func (g *Gateway) troubles(links []Link) string {
	var t Text
	t.Line("")
	for _, l := range links {
		if l.Reason != "" {
			t.Line("%s: %s", l.Name, l.Message)
		}
		for _, warning := range l.Warnings {
			t.Line("%s: %s", l.Name, warning)
		}
	}
	if g.Reloads.Error != "" {
		t.Line("The last reload was refused: %s", g.Reloads.Error)
	}
	return t.String()
}

func cut(line string, columns int) string {
	if runes := []rune(line); len(runes) > columns {
		return string(runes[:columns-1]) + "…"
	}
	return line
}

// wrap breaks long lines between words, and indents what follows: in a row, to its text.
func wrap(text string, columns int) (lines []string) {
	for line := range strings.Lines(text) {
		indent := 2
		if strings.HasPrefix(line, " ") {
			indent = len("  interface  ")
		}
		indent = min(indent, columns/4)
		rest := []rune(strings.TrimSuffix(line, "\n"))
		for len(rest) > columns {
			end := columns
			for end > columns/2 && rest[end] != ' ' {
				end--
			}
			if rest[end] != ' ' || end <= indent {
				end = columns
			}
			lines = append(lines, string(rest[:end]))
			rest = []rune(strings.Repeat(" ", indent) + strings.TrimLeft(string(rest[end:]), " "))
		}
		lines = append(lines, string(rest))
	}
	return lines
}
