package cc

import "time"

// Reason says what set a rate. docs/report.md explains each; users rely on the words.
type Reason string

// The reasons.
const (
	ReasonStart       Reason = "start"
	ReasonMaximum     Reason = "maximum"
	ReasonPeerLimit   Reason = "peer_limit"
	ReasonLink        Reason = "link"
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

func (e *estimator) reason(now time.Duration) Reason {
	switch {
	case e.rival.present:
		return ReasonCompetition
	case e.episode.open:
		return ReasonQueue
	case e.loss.cuts > 0:
		return ReasonLoss
	case e.link.known() && e.link.limiting && e.rate < e.ceiling.at(now).Times(1-finestChange):
		return ReasonLink
	default:
		return ReasonClimbing
	}
}
