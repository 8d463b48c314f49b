package console

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strconv"
	"strings"

	"github.com/vtpeer/vtpeer/internal/base/redact"
)

// lineHandler writes a record as its time, its message and then key=value pairs, with no URL's password.
type lineHandler struct {
	out   io.Writer
	least slog.Level
	attrs []slog.Attr
}

func (h *lineHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.least
}

func (h *lineHandler) WithGroup(string) slog.Handler { return h }

func (h *lineHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &lineHandler{h.out, h.least, slices.Concat(h.attrs, attrs)}
}

func (h *lineHandler) Handle(_ context.Context, record slog.Record) error {
	line := record.Time.AppendFormat(nil, "15:04:05 ")
	if record.Level > slog.LevelInfo {
		line = fmt.Append(line, record.Level, " ")
	}
	line = append(line, redact.Text(record.Message)...)
	add := func(attr slog.Attr) bool {
		// Quoting keeps a peer's text from forging lines, or from driving a terminal.
		value := redact.Text(attr.Value.Resolve().String())
		quoted := strconv.Quote(value)
		if value == "" || quoted[1:len(quoted)-1] != value || strings.Contains(value, " ") {
			value = quoted
		}
		line = fmt.Appendf(line, " %s=%s", attr.Key, value)
		return true
	}
	for _, attr := range h.attrs {
		add(attr)
	}
	record.Attrs(add)
	_, err := h.out.Write(append(line, '\n'))
	return err
}
