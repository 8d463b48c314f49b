package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"sync"
)

const (
	// sampleBudget bounds the timelines of all calls, so that a report is quick to write.
	// Each call may take a share of what is left.
	sampleBudget, sampleShare = 60_000, 16
	maxListedMisses           = 20
)

// Run gathers calls as they end, holds them against thresholds, and writes them
// out. Its memory does not grow with them. It is safe for concurrent use.
type Run struct {
	paths  []string
	expect []Expectation

	mu             sync.Mutex
	spool          *spool // nil if there is nothing to write
	calls, samples int
	misses         []error
	unlisted       int
	// fault is a miss of the run as a whole, and failure is why it failed.
	fault   error
	failure error
}

// CheckPath finds out before a run whether a report of it can be written.
func CheckPath(path string) error {
	if _, err := writerFor(path); err != nil {
		return err
	}
	return checkWritable(path)
}

func writerFor(path string) (func(*Run, io.Writer) error, error) {
	switch html, err := IsHTML(path); {
	case strings.EqualFold(filepath.Ext(path), ".xml"):
		return (*Run).writeJUnit, nil
	case err != nil:
		return nil, fmt.Errorf("%w, or in .xml for JUnit", err)
	case html:
		return (*Run).writeHTML, nil
	default:
		return (*Run).writeJSON, nil
	}
}

// NewRun returns a run that Finish writes to paths, each in the format that its name asks for.
func NewRun(paths []string, expect []Expectation) (r *Run, err error) {
	r = &Run{paths: paths, expect: expect}
	if len(paths) > 0 {
		r.spool, err = newSpool(paths[0])
	}
	return r, err
}

// Add takes a call that has ended. Each has a number of its own.
func (r *Run) Add(c Call) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.calls++
	for _, expectation := range r.expect {
		if err := expectation.Check(c); err != nil && len(r.misses) < maxListedMisses {
			r.misses = append(r.misses, fmt.Errorf("call %d: %w", c.Number, err))
		} else if err != nil {
			r.unlisted++
		}
	}
	if r.spool == nil {
		return
	}
	c.Timeline = thinned(c.Timeline, (sampleBudget-r.samples)/sampleShare)
	r.samples += len(c.Timeline)
	piece, err := json.MarshalIndent(c, "    ", "  ")
	if err != nil {
		r.failure = fmt.Errorf("call %d cannot be reported: %w", c.Number, err)
	}
	r.spool.put(c.Number, piece)
}

// thinned returns at most count samples, evenly spread, with the last among them.
func thinned(timeline []Sample, count int) []Sample {
	kept := make([]Sample, min(count, len(timeline)))
	for i := range kept {
		kept[i] = timeline[(i+1)*len(timeline)/len(kept)-1]
	}
	return kept
}

// Void makes the run miss its thresholds, if it has any, whatever the figures are.
func (r *Run) Void(reason error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.expect) > 0 {
		r.fault = reason
	}
}

// Finish writes the reports of a run that failed, or if failure is nil did not.
// It returns the thresholds that were missed, and failure with any of its own.
func (r *Run) Finish(failure error) (missed, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.calls == 0 && len(r.expect) > 0 {
		r.fault = errors.New("there was no call to hold --expect against")
	}
	r.failure = errors.Join(failure, r.failure)
	err = r.failure
	for _, path := range r.paths {
		write, writeErr := writerFor(path)
		if writeErr == nil {
			writeErr = replaceWith(path, func(w io.Writer) error { return write(r, w) })
		}
		err = errors.Join(err, writeErr)
	}
	if r.spool != nil {
		r.spool.close()
	}
	missed = errors.Join(r.fault, errors.Join(r.misses...))
	if r.unlisted > 0 {
		missed = fmt.Errorf("%w\nand %d more misses", missed, r.unlisted)
	}
	return missed, err
}

// writeJSON lays out a Report, without having all its calls in memory.
func (r *Run) writeJSON(w io.Writer) error {
	fmt.Fprintf(w, "{\n  \"version\": %d,\n  \"calls\": [", Version)
	before, end := "\n    ", ""
	for piece, err := range r.spool.pieces() {
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s%s", before, piece)
		before, end = ",\n    ", "\n  "
	}
	_, err := fmt.Fprintf(w, "%s]\n}\n", end)
	return err
}

// eachCall reads the calls back, in order of number.
func (r *Run) eachCall(visit func(Call) error) error {
	for piece, err := range r.spool.pieces() {
		var c Call
		if err == nil {
			err = json.Unmarshal(piece, &c)
		}
		if err == nil {
			err = visit(c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
