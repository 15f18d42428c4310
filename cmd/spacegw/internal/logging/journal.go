package logging

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/coreos/go-systemd/v22/journal"
)

// journalHandler writes each attribute into the message, and into a field of its own:
// `journalctl SPACEGW_LINK=sat1` shows one link.
type journalHandler struct {
	send  func(message string, priority journal.Priority, fields map[string]string) error
	attrs []slog.Attr
}

func (journalHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= slog.LevelInfo
}

func (h journalHandler) WithGroup(string) slog.Handler { return h }

func (h journalHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.attrs = slices.Concat(h.attrs, attrs)
	return h
}

func (h journalHandler) Handle(_ context.Context, record slog.Record) error {
	message, fields := record.Message, map[string]string{"SYSLOG_IDENTIFIER": "spacegw"}
	add := func(attr slog.Attr) bool {
		value := attr.Value.Resolve().String()
		fields["SPACEGW_"+strings.ToUpper(attr.Key)] = value
		if quoted := strconv.Quote(value); len(quoted) != len(value)+2 || strings.ContainsAny(value, " =") {
			value = quoted
		}
		message += " " + attr.Key + "=" + value
		return true
	}
	for _, attr := range h.attrs {
		add(attr)
	}
	record.Attrs(add)
	priority := journal.PriInfo
	switch {
	case record.Level >= slog.LevelError:
		priority = journal.PriErr
	case record.Level >= slog.LevelWarn:
		priority = journal.PriWarning
	}
	return h.send(message, priority, fields)
}
