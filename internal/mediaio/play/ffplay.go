package play

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/vtpeer/vtpeer/internal/mediaio/child"
)

const queueLength = 16

// ffplay feeds a child process from a queue, so that a slow one blocks nobody.
type ffplay struct {
	queue  chan piece
	ctx    context.Context // ends with the process
	cancel context.CancelFunc
	work   sync.WaitGroup
}

// piece is written when it is due. Once stale, it gives way to any that follows.
type piece struct {
	data       []byte
	due, stale time.Time
}

type ffplayConfig struct {
	options     []string
	environment []string
	// header goes before the first piece.
	header []byte
	// onClock, if set, is told how much has been played, many times a second.
	onClock func(time.Duration)
	// onEnd is told why the process ended, unless it was stopped.
	onEnd func(error)
}

func newFFplay() *ffplay {
	f := &ffplay{queue: make(chan piece, queueLength)}
	f.ctx, f.cancel = context.WithCancel(context.Background())
	return f
}

func (f *ffplay) start(config ffplayConfig) {
	f.work.Go(func() {
		defer f.cancel()
		if err := f.run(config); f.ctx.Err() == nil {
			config.onEnd(err)
		}
	})
}

func (f *ffplay) run(config ffplayConfig) error {
	// With -autoexit it ends with its input, should this process be killed.
	common := []string{"-autoexit", "-probesize", "32", "-protocol_whitelist", "pipe"}
	command := child.Command(f.ctx, "ffplay", slices.Concat(common, config.options, []string{"pipe:0"})...)
	command.Env = append(os.Environ(), config.environment...)
	input, err := command.StdinPipe()
	if err != nil {
		return err
	}
	output, err := command.StderrPipe()
	if err != nil {
		return err
	}
	if err := command.Start(); err != nil {
		return err
	}
	f.work.Go(func() { f.feed(input, config.header) })
	defer context.AfterFunc(f.ctx, func() { output.Close() })() // a wrapper script's child may hold it open
	complaint := readOutput(output, config.onClock)
	err = command.Wait()
	if complaint != "" {
		return errors.New(complaint)
	}
	return cmp.Or(err, errors.New("it was closed"))
}

func (f *ffplay) feed(input io.Writer, header []byte) {
	for _, err := input.Write(header); err == nil; {
		select {
		case <-f.ctx.Done():
			return
		case next := <-f.queue:
			time.Sleep(time.Until(next.due))
			if next.stale.IsZero() || len(f.queue) == 0 || time.Now().Before(next.stale) {
				_, err = input.Write(next.data)
			}
		}
	}
}

// hasRoom reports whether a piece would be taken. Each queue has one writer.
func (f *ffplay) hasRoom() bool { return f.ctx.Err() == nil && len(f.queue) < cap(f.queue) }

func (f *ffplay) put(next piece) {
	select {
	case f.queue <- next:
	default:
	}
}

func (f *ffplay) stop() {
	f.cancel()
	f.work.Wait()
}

// statusLine matches what -stats prints, which begins with the clock in seconds.
var statusLine = regexp.MustCompile(`^\s*(-?nan|-?\d{1,9}\.\d+) .* fd=`)

// readOutput follows ffplay's clock, and returns the last thing that it complained of before it gave up.
func readOutput(output io.Reader, onClock func(time.Duration)) (complaint string) {
	lines := bufio.NewScanner(output)
	lines.Split(scanStatusLines)
	for lines.Scan() {
		line := strings.TrimSpace(lines.Text())
		if status := statusLine.FindStringSubmatch(line); status == nil {
			if line != "" && !isAfterthought.MatchString(line) {
				complaint = line
			}
		} else if seconds, err := strconv.ParseFloat(status[1], 64); err == nil && seconds > 0 && onClock != nil {
			onClock(time.Duration(seconds * float64(time.Second)))
		}
	}
	_, _ = io.Copy(io.Discard, output) // past an endless line
	return complaint
}

// isAfterthought matches the lines that follow the one with the cause.
var isAfterthought = regexp.MustCompile(
	`^(Failed to open file|No more combinations|\(Did you set|Last message repeated)`)

func scanStatusLines(data []byte, atEOF bool) (int, []byte, error) {
	if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}
