package cc

import "github.com/vtpeer/vtpeer/internal/base/bitrate"

// Reason says what set a rate. docs/report.md explains each; users rely on the words.
type Reason string

// The reasons.
const (
	ReasonStart       Reason = "start"
	ReasonMaximum     Reason = "maximum"
	ReasonPeerLimit   Reason = "peer_limit"
	ReasonLink        Reason = "link"
	ReasonEnough      Reason = "enough"
	ReasonClimbing    Reason = "climbing"
	ReasonQueue       Reason = "queue"
	ReasonLoss        Reason = "loss"
	ReasonCompetition Reason = "competition"
	ReasonReports     Reason = "reports"
	ReasonEquations   Reason = "equations"
	ReasonUndershoot  Reason = "undershoot"
	ReasonOutage      Reason = "outage"
	ReasonThinLink    Reason = "thin_link"
	ReasonBreaker     Reason = "circuit_breaker"
)

// decision is a rate, and what set it.
type decision struct {
	rate   bitrate.Rate
	reason Reason
}

// atMost returns the decision as a further bound leaves it.
func (d decision) atMost(rate bitrate.Rate, reason Reason) decision {
	if rate < d.rate {
		return decision{rate, reason}
	}
	return d
}
