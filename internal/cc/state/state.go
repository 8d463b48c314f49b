// Package state names the controller's states, and holds the one table of transitions between them.
package state

// State is where one of the controller's machines stands.
type State string

// The path, as the estimator sees it.
const (
	// Clear has no standing queue. The rate follows the measured link.
	Clear State = "clear"
	// Queued has a queue that the call can drain. The rate follows what is received.
	Queued State = "queued"
	// Competing has a queue that cross traffic keeps full. The rate holds a share.
	Competing State = "competing"
)

// Whether the link is a token bucket.
const (
	// Unshaped sustains what trains measure.
	Unshaped State = "unshaped"
	// MaybeShaped has turned from fast to slow. The rate goes only a little over the slow one.
	MaybeShaped State = "maybe shaped"
	// Shaped has done so again, at the same rate. The rate stays under it.
	Shaped State = "shaped"
)

// Loss.
const (
	// UsualLoss is no more than the path is known for.
	UsualLoss State = "usual loss"
	// FirstCut has cut the rate to see whether the loss goes.
	FirstCut State = "first cut"
	// FurtherCut has done so again.
	FurtherCut State = "further cut"
)

// The sender's undershoot.
const (
	// Steady sends at the limit.
	Steady State = "steady"
	// Planned holds a lower rate for as long as the equations say.
	Planned State = "planned"
	// Draining holds a lower rate until the measured backlog has gone.
	Draining State = "draining"
)

// What the sender knows of the path.
const (
	// Following takes the start rate or the peer's limit as it comes.
	Following State = "following"
	// OnReports estimates from loss and round-trip time.
	OnReports State = "on reports"
	// Unacknowledged has no per-packet feedback, and Acknowledged has.
	Unacknowledged State = "unacknowledged"
	Acknowledged   State = "acknowledged"
)

// Probing.
const (
	// Resting is between rounds of probes.
	Resting State = "resting"
	// ProbeDue has one to send, and ProbeAwaited waits for what it shows.
	ProbeDue     State = "probe due"
	ProbeAwaited State = "probe awaited"
)

// Whether media flows.
const (
	// VideoOn and VideoPaused say whether the link has room for video beside the sound.
	VideoOn     State = "video on"
	VideoPaused State = "video paused"
	// Armed and Tripped are the circuit breaker's.
	Armed   State = "armed"
	Tripped State = "tripped"
)

// Event is what moves a machine. The zero value moves none.
type Event string

// The events.
const (
	None Event = ""

	QueueBuilt        Event = "queue built"
	QueueDrained      Event = "queue drained"
	CrossTrafficFound Event = "cross traffic found"
	CrossTrafficLeft  Event = "cross traffic left"
	ShareCollapsed    Event = "share collapsed"
	RouteChanged      Event = "route changed"

	PeakEnded     Event = "peak ended"
	SameRateAgain Event = "same rate again"
	NoBucket      Event = "no bucket"

	LossExceeded Event = "loss exceeded"
	LossWent     Event = "loss went"
	LossStayed   Event = "loss stayed"

	LimitFell       Event = "limit fell"
	LimitRose       Event = "limit rose"
	BacklogMeasured Event = "backlog measured"
	BacklogCleared  Event = "backlog cleared"
	JitterCalmed    Event = "jitter calmed"
	Abandoned       Event = "abandoned"

	ReportsLed      Event = "reports led"
	LimitCame       Event = "limit came"
	FeedbackCame    Event = "feedback came"
	FeedbackStopped Event = "feedback stopped"

	RoundBegan    Event = "round began"
	ProbeLeft     Event = "probe left"
	ProbeAnswered Event = "probe answered"
	RoundEnded    Event = "round ended"

	LinkThinned Event = "link thinned"
	RoomFound   Event = "room found"
	TimedOut    Event = "timed out"
	PeerHeard   Event = "peer heard"
)

// Transition is one row of the table.
type Transition struct {
	From State
	On   Event
	To   State
}

// Table is every transition. An event that has no row for a state leaves it as it is.
var Table = []Transition{
	{Clear, QueueBuilt, Queued},
	{Queued, QueueDrained, Clear},
	{Queued, RouteChanged, Clear},
	{Queued, CrossTrafficFound, Competing},
	{Competing, CrossTrafficLeft, Clear},
	{Competing, RouteChanged, Clear},
	{Competing, ShareCollapsed, Queued},

	{Unshaped, PeakEnded, MaybeShaped},
	{MaybeShaped, PeakEnded, MaybeShaped},
	{MaybeShaped, SameRateAgain, Shaped},
	{MaybeShaped, NoBucket, Unshaped},
	{Shaped, SameRateAgain, Shaped},
	{Shaped, PeakEnded, MaybeShaped},
	{Shaped, NoBucket, Unshaped},

	{UsualLoss, LossExceeded, FirstCut},
	{FirstCut, LossExceeded, FurtherCut},
	{FirstCut, LossWent, UsualLoss},
	{FirstCut, LossStayed, UsualLoss},
	{FurtherCut, LossWent, UsualLoss},
	{FurtherCut, LossStayed, UsualLoss},

	{Steady, LimitFell, Planned},
	{Planned, BacklogMeasured, Draining},
	{Planned, BacklogCleared, Steady},
	{Planned, LimitRose, Steady},
	{Planned, JitterCalmed, Steady},
	{Planned, Abandoned, Steady},
	{Draining, BacklogCleared, Steady},
	{Draining, JitterCalmed, Steady},
	{Draining, Abandoned, Steady},

	{Following, ReportsLed, OnReports},
	{OnReports, LimitCame, Following},

	{Unacknowledged, FeedbackCame, Acknowledged},
	{Acknowledged, FeedbackStopped, Unacknowledged},

	{Resting, RoundBegan, ProbeDue},
	{ProbeDue, ProbeLeft, ProbeAwaited},
	{ProbeDue, RoundEnded, Resting},
	{ProbeAwaited, ProbeAnswered, ProbeDue},
	{ProbeAwaited, RoundEnded, Resting},

	{VideoOn, LinkThinned, VideoPaused},
	{VideoPaused, RoomFound, VideoOn},

	{Armed, TimedOut, Tripped},
	{Tripped, PeerHeard, Armed},
}

// Fire moves a state by the table, and reports whether it had a row.
func (s *State) Fire(event Event) bool {
	if event == None {
		return false
	}
	for _, t := range Table {
		if t.From == *s && t.On == event {
			*s = t.To
			return true
		}
	}
	return false
}
