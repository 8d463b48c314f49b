package console

import (
	"fmt"
	"strings"
	"text/tabwriter"
	"time"
)

// Progress is a run of many calls at one moment.
type Progress struct {
	// Ended includes Failed.
	Total, Started, Ended, Failed int
	Live                          []Call
}

// FollowMany shows one line for all calls, until done is closed.
func (c *Console) FollowMany(done <-chan struct{}, progress func() Progress) {
	c.repeat(0, done, func() {
		p := progress()
		var up, out, in int
		for _, call := range p.Live {
			if recent := call.Recent(); len(recent) > 0 {
				last := recent[len(recent)-1]
				up, out, in = up+1, out+last.Send.Bitrate/1000, in+last.Receive.Bitrate/1000
			}
		}
		if c.size == nil {
			c.Log.Info("progress", "started", p.Started, "of", p.Total, "up", up, "ended", p.Ended, "failed", p.Failed,
				"out_kbps", out, "in_kbps", in)
			return
		}
		c.setStatus(0, fmt.Sprintf("%d/%d started  %d up  %d ended  %d failed  out %.1f  in %.1f Mbit/s",
			p.Started, p.Total, up, p.Ended, p.Failed, float64(out)/1000, float64(in)/1000))
	})
}

// repeat calls show as often as suits the output, and then takes away a status line.
func (c *Console) repeat(line int, done <-chan struct{}, show func()) {
	interval := pipeInterval
	if c.size != nil {
		interval = terminalInterval
		defer c.setStatus(line, "")
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		show()
		select {
		case <-done:
			return
		case <-ticker.C:
		}
	}
}

// PrintTable prints rows in columns.
func (c *Console) PrintTable(rows [][]string) {
	var text strings.Builder
	columns := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(columns, strings.Join(row, "\t"))
	}
	_ = columns.Flush() // a Builder takes everything
	fmt.Fprint(c, text.String())
}
