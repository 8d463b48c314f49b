package cc

import (
	"fmt"
	"slices"
	"strings"
)

// Mechanisms is a set of the controller's parts.
type Mechanisms uint8

// The parts that can be turned off.
const (
	// Undershoot goes below the limit to drain a backlog.
	Undershoot Mechanisms = 1 << iota
	// LinkMeasure sets the rate by the spread of each frame's packets.
	LinkMeasure
	// MeasuredBacklog sizes and ends the undershoot by acknowledgements, and not by dT.
	MeasuredBacklog
	// OutageHold slows and then skips frames while acknowledgements are overdue.
	OutageHold
	// LossFloor tells random loss from congestion.
	LossFloor
	// Competition holds a share beside flows that fill the queue.
	Competition
	// Probing measures the link with padding, while the media does not.
	Probing
)

// MechanismNames are in the order of the constants.
var MechanismNames = []string{
	"undershoot", "link-measure", "measured-backlog", "outage-hold", "loss-floor", "competition", "probing",
}

// ParseMechanisms reads names with commas between.
func ParseMechanisms(text string) (set Mechanisms, err error) {
	for name := range strings.SplitSeq(text, ",") {
		bit := slices.Index(MechanismNames, strings.ToLower(strings.TrimSpace(name)))
		if bit < 0 {
			return 0, fmt.Errorf("%q is not one of %s", name, strings.Join(MechanismNames, ", "))
		}
		set |= 1 << bit
	}
	return set, nil
}

func (c Config) uses(m Mechanisms) bool {
	return c.Without&m == 0 && (!c.Classic || m == Undershoot)
}
