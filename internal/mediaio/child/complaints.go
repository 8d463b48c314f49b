package child

import (
	"regexp"
	"strings"
	"sync"

	"github.com/vtpeer/vtpeer/internal/base/redact"
)

// InheritedFile is how ffmpeg is told of a file. As it never sees the name, it
// cannot take that for an option, a URL, a pattern or a hint at the format.
const InheritedFile = "file:/dev/fd/3"

const maxComplaintSize = 1024

// Complaints keeps the start of ffmpeg's error output, where the cause is.
type Complaints struct {
	mu   sync.Mutex
	text []byte
}

func (c *Complaints) Write(text []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.text = append(c.text, text[:min(len(text), maxComplaintSize-len(c.text))]...)
	return len(text), nil
}

// IsFull reports whether no more is kept.
func (c *Complaints) IsFull() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.text) == maxComplaintSize
}

// complaintOrigin matches what ffmpeg puts before a message: a module, or the input.
var complaintOrigin = regexp.MustCompile(`^(\[[^]]*\] |` + InheritedFile + `: )+`)

// First returns the first line, without its origin or the password of any URL.
func (c *Complaints) First() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	line, _, _ := strings.Cut(strings.TrimSpace(string(c.text)), "\n")
	return redact.Text(complaintOrigin.ReplaceAllString(line, ""))
}
