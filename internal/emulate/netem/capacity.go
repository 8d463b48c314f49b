package netem

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"sort"
	"strconv"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

// never is later than any run lasts, and still safe in sums.
const never = time.Duration(1 << 60)

// Capacity is a link's rate over time.
type Capacity interface {
	// At returns the rate at a time, and until when it holds.
	At(t time.Duration) (rate bitrate.Rate, until time.Duration)
}

// Mean returns the average rate from one time to another.
func Mean(c Capacity, from, to time.Duration) bitrate.Rate {
	var mean bitrate.Rate
	for t := from; t < to; {
		rate, until := c.At(t)
		until = min(until, to)
		mean += rate.Times(float64(until-t) / float64(to-from))
		t = until
	}
	return mean
}

// finish returns when bytes that start to cross at start have crossed.
func finish(c Capacity, start time.Duration, bytes int) time.Duration {
	if bytes == 0 {
		return start
	}
	for left := float64(bytes); start < never; {
		rate, until := c.At(start)
		room := rate.Bytes(until - start)
		if room >= left {
			return start + time.Duration(left*8/float64(rate)*float64(time.Second))
		}
		left, start = left-room, until
	}
	return never
}

// Step sets the rate from a time on.
type Step struct {
	From time.Duration
	Rate bitrate.Rate
}

// Steps is a capacity in order of time. The first step is at zero.
type Steps []Step

// At implements Capacity.
func (s Steps) At(t time.Duration) (bitrate.Rate, time.Duration) {
	for i, step := range s[1:] {
		if t < step.From {
			return s[i].Rate, step.From
		}
	}
	return s[len(s)-1].Rate, never
}

// Trace is a Mahimahi trace: each entry is the millisecond by which 1500 more bytes can have crossed. It repeats.
type Trace []int

// At implements Capacity.
func (t Trace) At(at time.Duration) (bitrate.Rate, time.Duration) {
	now := at.Truncate(time.Millisecond)
	slot := int(now.Milliseconds()%int64(t[len(t)-1])) + 1
	first := sort.SearchInts(t, slot)
	if t[first] > slot {
		return 0, now + time.Duration(t[first]-slot)*time.Millisecond
	}
	return bitrate.Of(1500*(sort.SearchInts(t, slot+1)-first), time.Millisecond), now + time.Millisecond
}

// LoadTrace reads a Mahimahi trace file.
func LoadTrace(path string) (Trace, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	trace, err := ReadTrace(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return trace, nil
}

// ReadTrace reads a Mahimahi trace, in UTF-8 or UTF-16. Blank lines and # comments are skipped.
func ReadTrace(r io.Reader) (Trace, error) {
	var trace Trace
	lines := bufio.NewScanner(asUTF8(r))
	lines.Split(scanAnyLines)
	for number := 1; lines.Scan(); number++ {
		text, _, _ := strings.Cut(lines.Text(), "#")
		if text = strings.TrimSpace(text); text == "" {
			continue
		}
		ms, err := strconv.ParseUint(text, 10, 31)
		if err != nil {
			return nil, fmt.Errorf("line %d: %.20q is not a whole number of milliseconds", number, text)
		}
		if len(trace) > 0 && max(1, int(ms)) < trace[len(trace)-1] {
			return nil, fmt.Errorf("line %d: %d is earlier than the line before", number, ms)
		}
		trace = append(trace, max(1, int(ms)))
	}
	if err := lines.Err(); err != nil {
		return nil, err
	}
	if len(trace) == 0 {
		return nil, errors.New("it holds no delivery times")
	}
	return trace, nil
}

// scanAnyLines is bufio.ScanLines for files whose lines may end in a lone carriage return.
func scanAnyLines(data []byte, atEOF bool) (int, []byte, error) {
	for i, b := range data {
		if b == '\n' {
			break
		}
		if b == '\r' && i+1 < len(data) && data[i+1] != '\n' {
			return i + 1, data[:i], nil
		}
	}
	return bufio.ScanLines(data, atEOF)
}

// skipped is a capacity that starts some way into another.
type skipped struct {
	Capacity
	by time.Duration
}

func (s skipped) At(t time.Duration) (bitrate.Rate, time.Duration) {
	rate, until := s.Capacity.At(max(0, t+s.by))
	return rate, until - s.by
}

type outage struct{ from, until time.Duration }

// interrupted is a capacity with outages, which are in order of time.
type interrupted struct {
	Capacity
	outages []outage
}

func (c interrupted) At(t time.Duration) (bitrate.Rate, time.Duration) {
	rate, until := c.Capacity.At(t)
	for _, next := range c.outages {
		if t < next.from {
			return rate, min(until, next.from)
		}
		if t < next.until {
			return 0, next.until
		}
	}
	return rate, until
}
