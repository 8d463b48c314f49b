package console

import (
	"fmt"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
)

const (
	terminalInterval = 250 * time.Millisecond
	pipeInterval     = 2 * time.Second
)

// Call is what the console needs of a call.
type Call interface {
	Number() int
	Done() <-chan struct{}
	// Recent returns the samples of about the last second.
	Recent() []report.Sample
}

// Follow shows a call's status until it ends.
func (c *Console) Follow(call Call) {
	c.repeat(call.Number(), call.Done(), func() {
		recent := call.Recent()
		if c.size != nil {
			c.setStatus(call.Number(), statusText(call.Number(), recent))
		} else if len(recent) > 1 {
			c.logStatus(call.Number(), recent)
		}
	})
}

// direction is one way of a call, over its recent samples.
type direction struct {
	report.Flow
	fps       float64
	recovered bool
}

func directions(recent []report.Sample) (send, receive direction) {
	first, last := recent[0], recent[len(recent)-1]
	over := func(first, last report.Flow, seconds float64) direction {
		fps := math.Round(float64(last.Frames-first.Frames) / seconds)
		return direction{last, fps, last.Recoveries > first.Recoveries}
	}
	seconds := max(last.Seconds-first.Seconds, 0.001)
	return over(first.Send, last.Send, seconds), over(first.Receive, last.Receive, seconds)
}

func (d direction) String() string {
	mark := ' '
	if d.recovered {
		mark = '!'
	}
	return fmt.Sprintf("%4d kbit/s %2.0f fps %3.0f ms%c", d.Bitrate/1000, d.fps, d.QueueDelay, mark)
}

func statusText(number int, recent []report.Sample) string {
	if len(recent) < 2 {
		return fmt.Sprintf("call %d connecting", number)
	}
	send, receive := directions(recent)
	seconds := int(recent[len(recent)-1].Seconds)
	return fmt.Sprintf("call %d %2d:%02d  out %v  in %v", number, seconds/60, seconds%60, send, receive)
}

func (c *Console) logStatus(number int, recent []report.Sample) {
	send, receive := directions(recent)
	c.Log.Info("status", "call", number,
		"out_kbps", send.Bitrate/1000, "target_kbps", send.TargetBitrate/1000,
		"out_fps", send.fps, "out_queue_ms", math.Round(send.QueueDelay),
		"in_kbps", receive.Bitrate/1000, "in_fps", receive.fps, "in_queue_ms", math.Round(receive.QueueDelay),
		"recoveries", send.Recoveries+receive.Recoveries)
}
