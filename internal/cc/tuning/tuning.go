// Package tuning holds the controller's numbers, each with its reason or its source.
// One with no source was found in the simulator; tools/seeds shows what a change to it does.
package tuning

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const ms = time.Millisecond

// How one rate compares with another. Rates over a few frames are noisy, so the steps are coarse.
const (
	// ClearlyLess and MostOf are shares of a rate: under the first is a real fall, and over the second no change.
	ClearlyLess = 0.7
	MostOf      = 0.8

	// From SameLink of an earlier measure, a link is unchanged.
	SameLink = 0.9

	// ClearlyMore is the published raise that ends a recovery.
	ClearlyMore = 1.2

	// WorthAsking is the published change above which a receiver should send a request.
	WorthAsking = 0.05
)

// The timing of RTCP.
const (
	// PollInterval is how often a receiver looks at the path. It bounds the delay of a request.
	PollInterval = 10 * ms

	// ReportInterval is short because reports time the backlog, and an error there is multiplied in the undershoot.
	ReportInterval = 100 * ms

	// With per-packet feedback, sender reports serve only lip sync. After the EarlyReports that
	// establish it, a frugal sender's go every SparseReportInterval, as libwebrtc's do.
	EarlyReports         = 5
	SparseReportInterval = time.Second

	// FeedbackInterval acknowledges about every frame.
	FeedbackInterval = 40 * ms

	// Under FullCadence of media, both stretch by up to MaxStretch, or RTCP would crowd the link.
	FullCadence = 400 * bitrate.Kbps
	MaxStretch  = 3

	// CompoundSpread is how far apart the packets of one compound may be read. Pion hands them over singly.
	CompoundSpread = 20 * ms

	// RFCInterval is RFC 3550's least interval between reports, from which RFC 5104 and RFC 8083 count their timeouts.
	RFCInterval = 5 * time.Second

	// AssumedRTT stands in until one is measured.
	AssumedRTT = 100 * ms

	// FrameInterval is that of a camera, at 30 frames a second.
	FrameInterval = time.Second / 30

	// IdleAfter is when a stream that has stopped leaves its share to the others.
	IdleAfter = 2 * time.Second
)

// Measuring the queue.
const (
	// RecentSpan and SustainedSpan are the windows of the receive rate: six frames, and enough to even out a scene cut.
	RecentSpan    = 200 * ms
	SustainedSpan = 600 * ms

	// FloorCreep lifts the least delay by a millisecond a second, which outruns any clock's drift.
	FloorCreep = 1000

	// A queue stands once every packet has waited for a window of WindowPerNoise times the jitter.
	// The least is over one frame, so that a large frame is no queue. The most still sees a drop in time.
	WindowPerNoise = 6
	LeastWindow    = 45 * ms
	MostWindow     = 150 * ms

	// A wait counts from LeastTolerance plus twice the jitter. MostTolerance keeps a noisy link from hiding a backlog.
	LeastTolerance = 20 * ms
	MostTolerance  = 80 * ms

	// StallJump is more wait than another call's frame can put between two packets, so the link itself stood still.
	StallJump = 45 * ms

	// DeepQueue is more than a scene cut or another call explains.
	DeepQueue = 90 * ms

	// LongOutage is a silence after which earlier measures say nothing of the link.
	LongOutage = 700 * ms
)

// Measuring the link by the trains in which frames leave.
const (
	// LeastTrains over LeastLookBack is four frames, of which one may be odd.
	LeastTrains   = 4
	LeastLookBack = 90 * ms

	// A noisy measure looks further back, until its standard error is LinkPrecision, but no further than LinkMemory.
	LinkPrecision = 0.04
	LinkMemory    = 1500 * ms

	// LongestTrain cuts a train that is slow to arrive into samples, so that a slow link shows soon.
	LongestTrain = 50 * ms

	// LeastTrainBytes leaves out stray audio packets, which are all noise.
	LeastTrainBytes = 150

	// Packets are a train if they left at BriskGain times the call's rate, which lies under both pacing gains.
	// LeastBrisk keeps the packets of successive small frames apart.
	BriskGain  = 1.4
	LeastBrisk = 400 * bitrate.Kbps

	// LimitingSpread is how much longer than it left a train must arrive, for the link to have slowed it.
	LimitingSpread = 1.1
)

// Estimating the rate while there is no queue.
const (
	// LinkShare is how much of a link to use. The rest absorbs uneven frames.
	LinkShare = 0.93

	// ProvenShare of that is safe without any playout slack.
	ProvenShare = 0.85

	// MaxLead is how far the estimate may run ahead of what is sent, so that a still picture cannot run it away.
	// It may go to MaxLeap towards a link that was measured, though a policer would not show in that.
	MaxLead = 3
	MaxLeap = 8

	// DetectionDelay is about how long an overshoot takes to show as a standing queue.
	DetectionDelay = 100 * ms

	// ClassicDetection is the same for the published method, from its worked example.
	ClassicDetection = 200 * ms

	// AssumedSlack stands in for the playout slack of a receiver that does not tell its own. It is our least.
	AssumedSlack = 40 * ms

	// LeastRate keeps an estimate from falling so low that nothing is left to measure.
	LeastRate = 30 * bitrate.Kbps

	// Jitter makes trains look slow, so a blurred measure gets up to MaxCredit more. After a queue or a
	// loss it keeps KeptCredit of that, and earns the rest back over CreditMemory.
	MaxCredit    = 0.5
	KeptCredit   = 0.3
	CreditMemory = 15 * time.Second

	// CreditPerBlur, times the square of the blur, makes up for most of the error, so as to stay under the link.
	CreditPerBlur = 0.7

	// Blurred is the blur from which that credit can build a queue.
	Blurred = 0.15

	// One deep queue is a change of link. Each further one in DipMemory leaves HeadroomStep more unused.
	HeadroomStep = 0.15
	MaxHeadroom  = 0.35
	DipMemory    = 10 * time.Second

	// A ceiling near 1 Mbit/s rises by CeilingRise a second, much the same for every call, which evens out
	// their shares. From CeilingKnee on it rises ever faster, as CUBIC does, so that freed room is found.
	CeilingRise = 80 * bitrate.Kbps
	CeilingKnee = 2500 * ms

	// SteepestRise, as a share of the ceiling, keeps a thin link from being overrun again at once.
	SteepestRise = 0.2

	// SlowPace and FastPace scale that time, where the trouble is likely to stay or to pass.
	SlowPace = 0.5
	FastPace = 2

	// CreepPace is for a limit that trains cannot see. A bucket hides an overshoot while it lasts, so the
	// rate must still be near the limit when it runs out.
	CreepPace = 0.125
)

// Token buckets.
const (
	// BucketPeak is the least peak, over the sustained rate, that two calls on one link would not explain.
	BucketPeak = 2.2

	// Under LeastShaped a frame is one small packet, and trains are too rough to show a bucket.
	LeastShaped = 100 * bitrate.Kbps

	// Tokens are counted as time at the sustained rate. LargestBucket is more than shapers are usually given.
	// With IdleTokens, a bucket would have let several frames pass fast. Overdraft is more than the count errs.
	LargestBucket = 2 * time.Second
	IdleTokens    = 200 * ms
	Overdraft     = 80 * ms
)

// Bits that do not show.
const (
	// A steady link blurs trains by no more than a busy host does, SteadyNoise,
	// and loses packets no more than SteadyLosses times in SteadyMemory.
	SteadyNoise  = 2 * ms
	SteadyLosses = 2.5
	SteadyMemory = 10 * time.Second

	// Under LocalRTT the path is a LAN, which has no shaper to fear.
	// Elsewhere, one is feared for BucketMemory after it shows.
	LocalRTT     = 8 * ms
	BucketMemory = time.Minute

	// LeastEnough lets a still picture start to move.
	LeastEnough = 400 * bitrate.Kbps
)

// Sharing a link.
const (
	// SharedBackoff is the share of its rate that a call with the whole link gives up to other calls.
	SharedBackoff = 0.25

	// SharingMemory outlasts the time between two such queues.
	SharingMemory = 20 * time.Second

	// CrossTrafficWait is how long to leave the link half empty before blaming its queue on others.
	CrossTrafficWait = 1100 * ms

	// Packets that come DrainingGain faster than they left are leaving a queue of the call's own.
	// Under SwampedGain, a queue grows faster than TCP makes it.
	DrainingGain = 1.15
	SwampedGain  = 0.55

	// CrossTrafficMemory is how long its share is kept, for TCP's next sawtooth.
	CrossTrafficMemory = 8 * time.Second

	// CompetingShare of what trains measure comes to about half of the link, since cross traffic stretches them.
	// Under loss the share falls towards LeastCompetingShare, and it comes back by ShareStep.
	CompetingShare      = 0.6
	LeastCompetingShare = 0.1
	ShareStep           = 0.04

	// CompetingLoss is more than a few TCP flows cause. At DeadlockLoss calls are taking each other for TCP.
	CompetingLoss = 0.06
	DeadlockLoss  = 0.15

	// A queue that stays within FlatQueue for RouteWait is a longer route. TCP's sawtooth is never flat
	// for LongRouteWait, which serves where trains cannot show that the link is the call's alone.
	FlatQueue     = 4 * ms
	RouteWait     = 1500 * ms
	LongRouteWait = 8 * time.Second
)

// Loss.
const (
	// ReorderWait lets a packet that was overtaken come before it counts as lost.
	ReorderWait = 50 * ms

	// LeastFade is longer than a frame, of which a policer or a full queue would let something through.
	LeastFade = 55 * ms

	// A window is judged once it has LeastPackets, and would hold LeastLosses at the loss that is on trial.
	LeastLossWindow = 250 * ms
	MostLossWindow  = 2 * time.Second
	LeastPackets    = 30
	LeastLosses     = 8

	// Loss in fewer than LeastRuns is a burst, as a radio has at any rate.
	LeastRuns = 3

	// AssumedLoss is the path's own until it is measured, so that a lossy radio does not slow the start.
	AssumedLoss = 0.025

	// LightLoss may be learnt with no trial, and is all that a rate is raised to make up for.
	LightLoss = 0.04

	// HeavyLoss needs two cuts to be called random, since a policer's bucket can hide its rate from the first.
	HeavyLoss = 0.08

	// MaxRandomLoss is more than any usable path loses at random.
	MaxRandomLoss = 0.25

	// LossStays is the share of the loss that must outlast a cut, for the cut to have been useless.
	LossStays = 0.4

	// The path's own loss is learnt over RiseMemory packets, and unlearnt over FallMemory.
	RiseMemory = 3000
	FallMemory = 600

	// LossMemory is how long one cut for loss counts against the next. A second cut suggests a policer.
	LossMemory = 20 * time.Second
)

// Estimating from receiver reports alone.
const (
	// ReportWindow gathers enough packets for a rate.
	ReportWindow = 400 * ms

	// TolerableWait is generous, since one report is a single sample.
	TolerableWait = 45 * ms

	// ReportBackoff, LowLoss and HighLoss are those of GCC (draft-ietf-rmcat-gcc-02).
	ReportBackoff = 0.85
	LowLoss       = 0.02
	HighLoss      = 0.1

	// ReportGrowth, a second, is twice GCC's, since nothing else probes.
	ReportGrowth = 1.15

	// CutMemory is how long a cut by one end is left to work, before the other end's view counts again.
	CutMemory = 3 * time.Second

	// UselessCuts in a row show that a delay is not the call's.
	UselessCuts = 3
)

// The undershoot.
const (
	// A recovery begins at a backlog of a frame, and ends at a third of that.
	NoticeableBacklog = 30 * ms
	DrainedBacklog    = 10 * ms

	// DrainTime is the time in which a measured backlog is meant to clear.
	DrainTime = 150 * ms

	// Behind HopelessBacklog a new frame is of no use, so frames stop, but only for LongOutage: they measure the link.
	HopelessBacklog = 400 * ms

	// MaxRecovery bounds the harm of a wild report.
	MaxRecovery = 10 * time.Second

	// A planned recovery ends once reported jitter has been under CalmJitter for CalmTime.
	CalmJitter = 5 * ms
	CalmTime   = 500 * ms

	// NearFloor is a rate so close to the least that there is no room to undershoot.
	NearFloor = 1.1

	// DecongestTime is the published time in which a receiver clears a backlog.
	// SteeringTime can be shorter, because the backlog is measured again as it drains.
	DecongestTime = time.Second
	SteeringTime  = 400 * ms

	// MaxLift makes up for a sender that counts headers against a limit on payload, as Chromium does by 5 to 7%.
	// It is under what LinkShare leaves, so that the link has room even for a sender that takes it all.
	MaxLift = 0.06

	// RTCPAllowance is kept back from that room for the reports of a two-way call, which a thin link feels.
	RTCPAllowance = 25 * bitrate.Kbps

	// ShortfallSpan evens out an encoder's swings.
	ShortfallSpan = 2 * time.Second
)

// Requests.
const (
	// FinestChange is the least change of limit that is worth a packet, and then only every SettleTime.
	// That also repeats a REMB, which nothing acknowledges.
	FinestChange = 0.015
	SettleTime   = 500 * ms

	// A receiver takes the link for down after SilentGaps of the usual gap, and no sooner than RecentSpan.
	SilentGaps = 8
)

// Sending frames and packets.
const (
	// PacingGain sends each frame fast enough for its spread to measure the link.
	// GentlePacingGain spares a queue that is too shallow for that.
	PacingGain       = 2.5
	GentlePacingGain = 1.6

	// LeastPacingRate lets small frames, which cannot overflow a queue, find a fast link at once.
	LeastPacingRate = 8 * bitrate.Mbps
	LeastGentleRate = 800 * bitrate.Kbps

	// FrugalPacingRate lets six packets leave within TimerSlop, and so most frames with no timer.
	FrugalPacingRate = 32 * bitrate.Mbps

	// MaxPacerDelay is the longest that a packet waits. A longer queue speeds up, since a drop would cost a key frame.
	MaxPacerDelay = 250 * ms

	// TimerSlop is how early a packet may leave, and how much of a late wake-up is made good. Timers are no finer.
	TimerSlop = 1500 * time.Microsecond

	// RepayTime is how soon an encoder's miss is made good. At MaxDebt frames are skipped.
	// MaxSavings is small, since a frame that spends it all is late by as much.
	RepayTime  = 150 * ms
	MaxDebt    = 120 * ms
	MaxSavings = 20 * ms

	// HoldAfter is how long frames go on once acknowledgements are overdue, in case the link has only stumbled.
	HoldAfter = 50 * ms

	// KeepAlive is the gap between frames after that, so that one is there to show the moment the link is back.
	// LongKeepAlive is the gap after a LongOutage.
	KeepAlive     = 150 * ms
	LongKeepAlive = time.Second
)

// Thin links.
const (
	// Under these rates, Opus packets hold 40 and 60 ms, since their headers would cost a tenth of the link.
	DoublePacketsUnder = 220 * bitrate.Kbps
	TriplePacketsUnder = 170 * bitrate.Kbps

	// LeastVideo is the payload rate below which video is a slide show, and pauses.
	LeastVideo = 20 * bitrate.Kbps

	// LeastPause keeps video from flapping. BlindPause is when to try it again on a link that cannot be measured.
	LeastPause = 2 * time.Second
	BlindPause = 10 * time.Second
)

// Probing.
const (
	// ProbeShare is the most of a link that probes take, over a round and the rest after it.
	// EagerProbeShare holds while video is paused, since the picture stays frozen until one finds room.
	ProbeShare      = 0.04
	EagerProbeShare = 0.15

	// Each probe of a round is up to ProbeGain times the one before it, as in libwebrtc's first ones.
	// MostProbes go from the least rate to that of a fast link.
	ProbeGain  = 3
	MostProbes = 8

	// A probe that passes at SwiftProbe times the rate that it was sized for is too short to tell more than that.
	SwiftProbe = 1.5

	// Frames that take SpreadPerNoise times the jitter to arrive need no probes beside them.
	SpreadPerNoise = 3

	// With no RTX stream, video is held for up to LongestGather to make a probe. That is two frames,
	// and shows room for GatherReach times their rate.
	LongestGather = 2*FrameInterval + 5*ms
	GatherReach   = 6

	// ProbeNudge moves a probe off the tick of the peer's feedback, on which frames may fall every time.
	ProbeNudge = 5 * ms

	// ProbeGap is longer than any between the packets of one probe.
	ProbeGap = 10 * ms

	// ProbeTimeout, after a round trip, outlasts the longest gap in feedback of a thin link.
	ProbeTimeout = MaxStretch * ReportInterval

	// The rest between rounds doubles from ProbeRest while they find nothing new. LongProbeRest bounds how late a
	// faster link is found. SatedProbeRest is for a link that has all the room that is wanted.
	ProbeRest      = 750 * ms
	LongProbeRest  = 2500 * ms
	SatedProbeRest = 10 * time.Second

	// ProbeMemory outlasts those.
	ProbeMemory = 15 * time.Second
)

// Choosing among layers.
const (
	// A higher layer needs LayerMargin times its rate, for its key frames, and needs that for LayerProof.
	LayerMargin = 1.1
	LayerProof  = 500 * ms

	// One that lasts less than LayerTrial is not tried for LayerPenalty, and twice as long each further time.
	LayerTrial       = 10 * time.Second
	LayerPenalty     = 4 * time.Second
	MostLayerPenalty = time.Minute
)

// Repeats and sound.
const (
	// MostRepeats of a packet leave one in 3,000 missing at a loss of 20%.
	MostRepeats = 4

	// After RepeatAge a viewer has given a packet up, and asked for a key frame.
	RepeatAge = 1500 * ms

	// MusicShare of the link is the most that sound takes beside video, beyond what speech needs.
	MusicShare = 0.2
)
