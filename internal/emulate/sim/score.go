package sim

import (
	"math"
	"slices"
	"sort"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/emulate/viewer"
)

// Result is one run. docs/sim.md defines the figures.
type Result struct {
	Scenario Scenario
	Mode     cc.Mode
	Calls    []CallResult
	// Utilization is all forward video over the capacity that it could have used.
	Utilization float64
	// Fairness is Jain's index of the forward calls, from 10 s after the last has started.
	Fairness float64

	tcp []series
}

// CallResult is one call of a run.
type CallResult struct {
	Call Call
	// Sent is all RTP, and Video the video that crossed the link.
	Sent, Video bitrate.Rate
	// Variation is the standard deviation of Video from second to second, as a share.
	Variation          float64
	Loss               float64
	QueueP50, QueueP95 time.Duration
	FrameP50, FrameP95 time.Duration
	FPS                float64
	Stalled            time.Duration
	Recoveries         int
	Plans              []Planned
	Steps              []StepResult
	// Viewer is what a browser would make of the call.
	Viewer viewer.Figures

	view     viewer.View
	log      *callLog
	capacity netem.Capacity
}

// StepResult is the response to a change of link rate. A time as long as Length means never.
type StepResult struct {
	netem.Step
	Length, Drain, Fill time.Duration
}

const (
	drainedDelay = 100 * time.Millisecond
	stallDelay   = 200 * time.Millisecond
)

func score(scenario Scenario, options Options, calls []*call, flows []*tcpSource) Result {
	result := Result{Scenario: scenario, Mode: options.Mode}
	for _, f := range flows {
		result.tcp = append(result.tcp, f.delivered)
	}
	var forward []CallResult
	var lastStart time.Duration
	for _, c := range calls {
		r := scoreCall(c, scenario.Length)
		r.view = c.watch(scenario.Link)
		r.Viewer = r.ViewerIn(c.plan.watched(scenario.Length))
		if steps, stepped := r.capacity.(netem.Steps); stepped && len(calls) == 1 && len(flows) == 0 {
			r.Steps = r.scoreSteps(steps, scenario.Length, options.Bounds.Max)
		}
		if result.Calls = append(result.Calls, r); !c.plan.Backward {
			forward, lastStart = append(forward, r), max(lastStart, c.plan.Start)
		}
	}

	var used, usable, sum, squares bitrate.Rate
	for _, r := range forward {
		used += r.log.video.rate(Span{0, scenario.Length})
		share := r.VideoIn(Span{min(lastStart+10*time.Second, scenario.Length/2+lastStart/2), scenario.Length})
		sum, squares = sum+share, squares+share*share
	}
	if len(forward) > 0 {
		top := options.Bounds.Max * bitrate.Rate(len(forward))
		if police := scenario.Link.Send.Police; police > 0 {
			top = min(top, police)
		}
		for t := time.Duration(0); t < scenario.Length; t += time.Second {
			end := min(t+time.Second, scenario.Length)
			usable += min(top, netem.Mean(forward[0].capacity, t, end)).Times(float64(end-t) / float64(scenario.Length))
		}
	}
	result.Utilization = float64(used / max(usable, 1))
	result.Fairness = float64(sum * sum / max(bitrate.Rate(len(forward))*squares, 1))
	return result
}

func scoreCall(c *call, length time.Duration) CallResult {
	whole := Span{c.plan.Start, length}
	r := CallResult{Call: c.plan, log: &c.log, capacity: c.out.link.Capacity()}
	r.Recoveries, r.Plans = c.sender.Control.Stats().Recoveries, c.log.plans
	r.Sent, r.Video = c.log.sent.rate(whole), r.VideoIn(whole)
	r.Loss = 1 - float64(len(c.log.waits))/float64(max(1, c.log.videoSent))
	r.QueueP50, r.QueueP95 = percentile(c.log.waits, 50), percentile(c.log.waits, 95)
	r.FrameP50, r.FrameP95 = r.FrameDelayIn(whole, 50), r.FrameDelayIn(whole, 95)
	r.FPS = float64(len(c.log.frames)) / max(length-c.plan.Start, time.Second).Seconds()

	var squares, seconds float64
	for t := whole.From; t+time.Second <= length; t += time.Second {
		squares += math.Pow(float64(r.VideoIn(Span{t, t + time.Second})/max(r.Video, 1)-1), 2)
		seconds++
	}
	r.Variation = math.Sqrt(squares / max(1, seconds))

	timely := whole.From
	for _, f := range append(slices.Clip(c.log.frames), &frame{captured: length, crossed: length}) {
		if f.missing == 0 && f.delay() <= stallDelay {
			if gap := f.captured - timely; gap > stallDelay && !c.plan.Pause.holds(timely+gap/2) {
				r.Stalled += gap
			}
			timely = f.captured
		}
	}
	return r
}

func (r CallResult) scoreSteps(steps netem.Steps, length time.Duration, top bitrate.Rate) (results []StepResult) {
	for _, step := range steps {
		if step.From >= length {
			break
		}
		_, end := steps.At(step.From)
		span := Span{step.From, min(end, length)}
		result := StepResult{Step: step, Length: span.To - span.From, Drain: r.drainTime(span), Fill: span.To - span.From}
		for t := (span.From + result.Drain + slot - 1).Truncate(slot); t+time.Second <= span.To; t += slot {
			if r.VideoIn(Span{t, t + time.Second}) >= min(step.Rate, top).Times(0.75) {
				result.Fill = t + time.Second - span.From
				break
			}
		}
		results = append(results, result)
	}
	return results
}

// drainTime returns how long it takes until frames are whole and timely for a second.
func (r CallResult) drainTime(span Span) time.Duration {
	calmSince := span.From
	for _, f := range r.log.frames {
		if !span.holds(f.captured) {
			continue
		}
		if f.missing > 0 || f.delay() > drainedDelay {
			calmSince = span.To
		} else if calmSince = min(calmSince, f.captured); f.captured-calmSince >= time.Second {
			return calmSince - span.From
		}
	}
	return span.To - span.From
}

// VideoIn returns the rate of video that crossed the link during a span.
func (r CallResult) VideoIn(span Span) bitrate.Rate { return r.log.video.rate(span) }

// FrameDelayIn returns a percentile of the delay of whole frames captured during
// a span. If there are none, it returns the span's length.
func (r CallResult) FrameDelayIn(span Span, rank int) time.Duration {
	delays := r.frameDelays(span)
	if len(delays) == 0 {
		return span.To - span.From
	}
	return percentile(delays, rank)
}

func (r CallResult) frameDelays(span Span) (delays []time.Duration) {
	frames := r.log.frames
	first := sort.Search(len(frames), func(i int) bool { return frames[i].captured >= span.From })
	for _, f := range frames[first:] {
		if f.captured >= span.To {
			break
		}
		if f.missing == 0 {
			delays = append(delays, f.delay())
		}
	}
	return delays
}

// SenderAt returns the sender's own figures at a time.
func (r CallResult) SenderAt(t time.Duration) cc.SenderStats {
	if i := int(t / slot); i < len(r.log.stats) {
		return r.log.stats[i]
	}
	return cc.SenderStats{}
}

// TCPIn returns the rate of all TCP flows during a span.
func (r Result) TCPIn(span Span) (sum bitrate.Rate) {
	for _, flow := range r.tcp {
		sum += flow.rate(span)
	}
	return sum
}

func percentile(values []time.Duration, rank int) time.Duration {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[(len(values)-1)*rank/100]
}
