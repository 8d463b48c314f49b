// Package console shows a run: log lines, and on a terminal a live status line for each call.
package console

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/term"
)

// Console is safe for concurrent use.
type Console struct {
	// Warnings is Log without the news that all is well.
	Log, Warnings *slog.Logger

	out outbox
	// size is nil unless out is a terminal.
	size func() (columns, rows int)

	mu     sync.Mutex
	status []statusLine
	drawn  int
}

type statusLine struct {
	call int
	text string
}

// New returns a console that writes to out.
func New(out io.Writer) *Console {
	c := &Console{out: outbox{out: out}}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		c.size = func() (int, int) {
			if columns, rows, err := term.GetSize(int(file.Fd())); err == nil && columns > 0 {
				return columns, rows
			}
			return 80, 24
		}
	}
	c.Log, c.Warnings = slog.New(&lineHandler{out: c}), slog.New(&lineHandler{out: c, least: slog.LevelWarn})
	return c
}

// Write prints whole lines above the status lines.
func (c *Console) Write(lines []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.draw(string(lines))
	return len(lines), nil
}

// setStatus shows a call's line. An empty text removes it.
func (c *Console) setStatus(call int, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	at, found := slices.BinarySearchFunc(c.status, call, func(l statusLine, call int) int { return l.call - call })
	switch {
	case found && text == "":
		c.status = slices.Delete(c.status, at, at+1)
	case found:
		c.status[at].text = text
	case text != "":
		c.status = slices.Insert(c.status, at, statusLine{call, text})
	}
	c.draw("")
}

func (c *Console) draw(above string) {
	var screen strings.Builder
	if c.drawn > 0 {
		fmt.Fprintf(&screen, "\r\x1b[%dA\x1b[J", c.drawn)
	}
	screen.WriteString(above)
	c.drawn = 0
	if c.size != nil {
		// A line that wraps, or scrolls off the top, could not be erased again.
		columns, rows := c.size()
		for i, line := range c.status {
			c.drawn++
			if c.drawn >= rows-1 && i < len(c.status)-1 {
				fmt.Fprintf(&screen, "%.*s\n", columns-1, fmt.Sprintf("and %d more calls", len(c.status)-i))
				break
			}
			fmt.Fprintf(&screen, "%.*s\n", columns-1, line.text)
		}
	}
	c.out.put(screen.String())
}
