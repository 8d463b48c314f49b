package console

import (
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestAQueueThatOnlyTheReceiverSawIsTold(t *testing.T) {
	var sender, receiver report.Call
	for second, link := range []int{2e6, 2e6, 2e6, 5e5, 5e5, 5e5} {
		sender.Timeline = append(sender.Timeline, report.Sample{
			Seconds: float64(second), Send: report.Flow{LinkBitrate: &link, TargetBitrate: link},
		})
	}
	receiver.Timeline = []report.Sample{{Seconds: 2.8, Receive: report.Flow{QueueDelay: 420}}}
	var story strings.Builder
	Summarize(&story, sender, receiver)
	want.Contains(t, story.String(), "The queue peaked at 420 ms", "It drained in 2.0 s")
}
