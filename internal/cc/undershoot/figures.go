package undershoot

import "time"

// Figures is a Plan in the plain types that the interceptors publish, and that a report is made from.
type Figures struct {
	FromBitrate, ToBitrate int
	Buffering              time.Duration
	UndershootBitrate      int
	Undershoot             time.Duration
}

// Figures converts the plan.
func (p Plan) Figures() Figures {
	return Figures{
		FromBitrate: p.From.Int(), ToBitrate: p.To.Int(), Buffering: p.Buffering,
		UndershootBitrate: p.Rate.Int(), Undershoot: p.Length,
	}
}
