package sim

import (
	"fmt"
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/undershoot"
	"github.com/vtpeer/vtpeer/internal/report"
)

// Planned is the first plan of one of a sender's recoveries.
type Planned struct {
	undershoot.Plan
	At time.Duration
}

// plansJSON returns a call's recoveries in the form that a report gives them.
func (r CallResult) plansJSON() any {
	type entry struct {
		At float64 `json:"at_seconds"`
		*report.Recovery
	}
	entries := []entry{}
	for _, p := range r.Plans {
		entries = append(entries, entry{report.Seconds(p.At), report.NewRecovery(p.Figures())})
	}
	return entries
}

// plansTable has a row for each recovery in each mode. It is nil if there were none.
func (c Comparison) plansTable() (rows [][]string) {
	for _, result := range c {
		for i, call := range result.Calls {
			for _, p := range call.Plans {
				seconds, plan := fmt.Sprintf("%.2f", p.At.Seconds()), report.NewRecovery(p.Figures())
				rows = append(rows, []string{string(result.Mode), fmt.Sprint(i + 1), seconds, plan.String()})
			}
		}
	}
	if rows == nil {
		return nil
	}
	return append([][]string{{"Mode", "Call", "Seconds", "First plan"}}, rows...)
}
