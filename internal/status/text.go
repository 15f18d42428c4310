package status

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Text builds a report for a terminal. Everything written through it is made printable.
type Text struct{ out strings.Builder }

func (t *Text) String() string { return t.out.String() }

// Line writes a line at the left margin.
func (t *Text) Line(format string, args ...any) {
	t.out.WriteString(strings.TrimRight(Printable(fmt.Sprintf(format, args...)), " "))
	t.out.WriteByte('\n')
}

// Row writes an indented line with a label.
func (t *Text) Row(label, format string, args ...any) {
	t.Line("  %-10s %s", label, fmt.Sprintf(format, args...))
}

// Table writes indented rows in columns that fit their widest cell. Columns of
// numbers are aligned to the right.
func (t *Text) Table(header []string, rows [][]string) {
	widths := make([]int, len(header))
	for column, title := range header {
		width, numeric := len([]rune(title)), true
		for _, row := range rows {
			width = max(width, len([]rune(row[column])))
			_, err := strconv.ParseFloat(row[column], 64)
			numeric = numeric && (err == nil || row[column] == "")
		}
		widths[column] = -width
		if numeric {
			widths[column] = width
		}
	}
	for _, row := range append([][]string{header}, rows...) {
		var line strings.Builder
		for column, cell := range row {
			fmt.Fprintf(&line, "  %*s", widths[column], cell)
		}
		t.Line("%s", line.String())
	}
}

// Printable escapes control characters, so that text from a peer or a file cannot
// drive a terminal or forge a line.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// Text renders the status for people.
func (g *Gateway) Text() string { return g.text(func(*Text, *Link) {}) }

func (g *Gateway) text(afterLink func(*Text, *Link)) string {
	var t Text
	for i := range g.Links {
		if i > 0 {
			t.Line("")
		}
		g.Links[i].writeText(&t)
		afterLink(&t, &g.Links[i])
	}
	if len(g.Links) == 0 {
		t.Line("The gateway runs, and has no links.")
	}
	if g.Reloads.Error != "" {
		t.Line("")
		t.Line("The last reload was refused: %s", g.Reloads.Error)
	}
	return t.String()
}

// Summary is the status in one line, which names the first few links that are not up.
func (g *Gateway) Summary() string {
	const maxNamed = 4
	var troubles []string
	for _, link := range g.Links {
		if link.State != Up {
			troubles = append(troubles, link.Name+": "+strings.ReplaceAll(string(link.Reason), "_", " "))
		}
	}
	parts := []string{fmt.Sprintf("%d of %d links up", len(g.Links)-len(troubles), len(g.Links))}
	parts = append(parts, troubles[:min(len(troubles), maxNamed)]...)
	if g.Reloads.Error != "" {
		parts = append(parts, "the last reload was refused")
	}
	return Printable(strings.Join(parts, "; "))
}

func (l *Link) writeText(t *Text) {
	t.Line("%s: %s for %s", l.Name, l.State, time.Duration(l.StateSeconds)*time.Second)
	if l.Reason != "" {
		t.Row("why", "%s: %s", strings.ReplaceAll(string(l.Reason), "_", " "), l.Message)
	}
	if l.Send != nil && l.Receive != nil && *l.Send != *l.Receive {
		t.Row("send", "%s", l.Send)
		t.Row("receive", "%s", l.Receive)
	} else {
		t.Row("link", "%s, %s, modem %s", l.Protocol, FormatPace(l.RateBps), l.Modem)
	}
	if l.LocalAddress != "" {
		t.Row("address", "%s, peer %s", l.LocalAddress, cmp.Or(l.PeerAddress, "not known yet"))
	}
	if l.Interface != "" {
		t.Row("interface", "%s", l.Interface)
	}
	t.Row("sent", "%d packets, %s, %d frames, %d resent",
		l.TX.Packets, FormatBytes(l.TX.Bytes), l.TX.Frames, l.TX.Retransmits)
	l.TX.Dropped.WriteText(t)
	if l.TX.GapSeconds > 0 {
		t.Row("line gaps", "%s s in all: the host or the modem did not keep up with the rate", FormatFigure(l.TX.GapSeconds, 3))
	}
	if l.TX.LinkDownIsLowerBound && (l.State != Up || l.TX.Dropped["link_down"] > 0) {
		t.Row("  note", "link_down is a lower bound: Linux drops some packets uncounted")
	}
	t.Row("received", "%d packets, %s, %d frames, %d corrected, %d uncorrectable, %d sync losses",
		l.RX.Packets, FormatBytes(l.RX.Bytes), l.RX.Frames, l.RX.Corrected, l.RX.Uncorrectable, l.RX.SyncLosses)
	l.RX.Dropped.WriteText(t)
	if l.RX.UnmeasuredGaps > 0 {
		t.Row("gaps", "%d of unknown size, so more may be lost than is counted", l.RX.UnmeasuredGaps)
	}
	for _, port := range l.Ports {
		port.writeText(t)
	}
	l.Range.writeText(t)
	l.Path.writeText(t)
	l.Detail.writeText(t)
}

func (d *Direction) String() string {
	return fmt.Sprintf("%s, %s layer, %s, modem %s", d.Protocol, d.Layer, FormatPace(d.RateBps), d.Modem)
}

func (d *Detail) writeText(t *Text) {
	if d.OISL != nil {
		d.OISL.writeText(t)
	}
	if d.DataLink != nil {
		d.DataLink.writeText(t)
	}
	if d.Skylink != nil {
		d.Skylink.writeText(t)
	}
	if d.HRDL != nil {
		d.HRDL.writeText(t)
	}
	if d.PN23 != nil {
		t.Row("pn23", "%s", d.PN23)
	}
	d.APIDs.writeText(t)
	for _, warning := range d.Warnings {
		t.Row("warning", "%s", warning)
	}
}

// WriteText writes a row for each reason that has a count.
func (d Drops) WriteText(t *Text) {
	for _, reason := range slices.Sorted(maps.Keys(d)) {
		if d[reason] > 0 {
			t.Row("  dropped", "%s", strings.TrimSuffix(fmt.Sprintf("%d %s: %s", d[reason], reason, DropMeaning(reason)), ": "))
		}
	}
}

func (d Drops) String() string {
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(d)) {
		if d[reason] > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", d[reason], reason))
		}
	}
	return strings.Join(parts, ", ")
}
