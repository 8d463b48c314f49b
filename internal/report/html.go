package report

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/vtpeer/vtpeer/internal/report/plot"
)

// maxShownCalls keeps the page light. As many more are shown of those that went wrong.
const maxShownCalls = 10

func (r *Run) writeHTML(w io.Writer) error {
	var spread Spread
	var sections []plot.Section
	var wrong int
	err := r.eachCall(func(c Call) error {
		spread.Add(c)
		isWrong := c.Error != "" || slices.ContainsFunc(r.expect, func(e Expectation) bool { return e.Check(c) != nil })
		if isWrong {
			wrong++
		}
		if len(sections) < maxShownCalls || isWrong && len(sections) < 2*maxShownCalls {
			whole, err := decodeCall(r.whole.get(c.Number))
			sections = append(sections, r.section(whole))
			return err
		}
		return nil
	})
	if err != nil {
		return err
	}
	summary := r.summary(wrong)
	if r.calls > 1 {
		summary.Table = spread.Table()
	}
	if len(sections) < r.calls {
		summary.About += fmt.Sprintf(" This page shows %d of them; a JSON report has all.", len(sections))
	}
	return plot.Page{Title: "vtpeer report", Sections: append([]plot.Section{summary}, sections...)}.Write(w)
}

func (r *Run) summary(wrong int) plot.Section {
	summary := plot.Section{Title: "Finished"}
	summary.About = fmt.Sprintf("Calls: %d. Failed or missed a threshold: %d.", r.calls, wrong)
	switch {
	case r.failure != nil:
		summary.Title = "Failed"
	case r.fault != nil || len(r.misses) > 0:
		summary.Title = "A threshold was missed"
	case len(r.expect) > 0:
		summary.Title = "Passed"
	}
	if cause := cmp.Or(r.failure, r.fault); cause != nil {
		summary.About += fmt.Sprintf(" Cause: %v.", cause)
	}
	return summary
}

func (m *Member) describe() string {
	return fmt.Sprintf("%s in room %s", cmp.Or(m.Name, fmt.Sprint("member ", m.ID)), m.Room)
}

func (r *Run) section(c Call) plot.Section {
	section := plot.Section{
		Title:   fmt.Sprint("Call ", c.Number),
		About:   fmt.Sprintf("%.1f s under %s control. %s", c.DurationSeconds, c.Control.Mode, c.Error),
		Charts:  charts(c.Timeline),
		Details: tables(c),
	}
	if c.Member != nil {
		section.Title += ": " + c.Member.describe()
	}
	if len(c.Decisions) > 0 {
		section.LogTitle = fmt.Sprintf("Rate decisions: %d", len(c.Decisions))
		section.Log = [][]string{{"Seconds", "Direction", "kbit/s", "Reason", "Recovery's first plan"}}
	}
	for _, d := range c.Decisions {
		row := []string{fmt.Sprintf("%.2f", d.Seconds), d.Direction, fmt.Sprint(d.Bitrate / 1000), d.Reason}
		section.Log = append(section.Log, append(row, d.Recovery.String()))
	}
	if len(r.expect) > 0 {
		section.Table = [][]string{{"Threshold", "Result"}}
	}
	for _, expectation := range r.expect {
		result := cmp.Or(expectation.Check(c), errors.New("met"))
		section.Table = append(section.Table, []string{expectation.String(), result.Error()})
	}
	return section
}
