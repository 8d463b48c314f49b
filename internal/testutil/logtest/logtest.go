// Package logtest lets a test read what other goroutines log or print.
package logtest

import (
	"log/slog"
	"strings"
	"sync"
)

// Book collects text. It is safe for concurrent use.
type Book struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *Book) Write(text []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(text)
}

func (b *Book) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// Logger returns a logger that writes to the book.
func (b *Book) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(b, nil)) }

// Warnings counts those that Logger has logged.
func (b *Book) Warnings() int { return strings.Count(b.String(), "level=WARN") }
