package server

import "github.com/vtpeer/vtpeer/internal/report"

// grade is how one direction of a call fares, for the meeting page's quality marks.
type grade string

const (
	// idle carries nothing.
	idle grade = "idle"
	good grade = "good"
	fair grade = "fair"
	poor grade = "poor"
)

// On top of an ordinary path and playout, the first queue is noticed in a conversation, and the second hinders it.
const fairQueueMs, poorQueueMs = 100, 300

// flows picks each direction from a sample, by its name in reports and metrics.
var flows = map[string]func(report.Sample) report.Flow{
	"send":    func(sample report.Sample) report.Flow { return sample.Send },
	"receive": func(sample report.Sample) report.Flow { return sample.Receive },
}

func gradeOf(recent []report.Sample, flow func(report.Sample) report.Flow) grade {
	var rate int
	var queue float64
	for _, sample := range recent {
		rate, queue = max(rate, flow(sample).Bitrate), max(queue, flow(sample).QueueDelay)
	}
	if rate == 0 {
		return idle
	}
	first, last := flow(recent[0]), flow(recent[len(recent)-1])
	switch {
	case queue >= poorQueueMs:
		return poor
	case queue >= fairQueueMs || last.Recoveries > first.Recoveries || last.PacketsLost > first.PacketsLost:
		return fair
	}
	return good
}
