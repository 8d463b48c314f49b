package call

import (
	"cmp"
	"slices"
	"sort"
	"sync/atomic"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

const (
	// SampleInterval is the time between the samples of a timeline.
	SampleInterval = 200 * time.Millisecond
	// maxSamples is ten minutes. Beyond it, older samples are thinned.
	maxSamples = 3000
	// allSamples is shared by the calls of a process, so that a load test's memory stays flat.
	allSamples, leastSamples = 30_000, 100
)

// liveCalls counts those that keep a timeline.
var liveCalls atomic.Int64

func sampleLimit() int {
	return max(leastSamples, min(allSamples/int(max(1, liveCalls.Load())), maxSamples))
}

func (f *figures) keepTimeline() {
	ticker := time.NewTicker(SampleInterval)
	defer ticker.Stop()
	liveCalls.Add(1)
	defer liveCalls.Add(-1)
	var sample report.Sample
	var codecs codecNames
	for {
		select {
		case <-f.life.Done():
			return
		case <-ticker.C:
		}
		sample, codecs = f.sample(sample), f.nameCodecs(codecs)
		f.mu.Lock()
		sample.Seconds = report.Seconds(time.Since(f.began))
		f.timeline = thin(append(f.timeline, sample), sampleLimit())
		f.mu.Unlock()
	}
}

// codecNames are those of the first video each way.
type codecNames struct{ sent, received string }

// nameCodecs logs each once it is known, and again if it changes.
func (f *figures) nameCodecs(before codecNames) (now codecNames) {
	sent, received := f.media.stats()
	if len(sent.Video) > 0 {
		now.sent = sent.Video[0].Codec
	}
	if len(received.Video) > 0 {
		now.received = received.Video[0].Codec
	}
	if now.sent != before.sent && now.sent != "" {
		f.log.Info("sending video", "codec", now.sent)
	}
	if now.received != before.received && now.received != "" {
		f.log.Info("receiving video", "codec", now.received)
	}
	return now
}

// thin drops every other sample of a full timeline's older half.
func thin(timeline []report.Sample, limit int) []report.Sample {
	if len(timeline) < limit {
		return timeline
	}
	quarter := len(timeline) / 4
	for i := range quarter {
		timeline[i] = timeline[2*i]
	}
	return slices.Delete(timeline, quarter, 2*quarter)
}

func (f *figures) sample(previous report.Sample) report.Sample {
	out, in := f.control.sending.Stats(), f.control.receiving.Stats()
	s := report.Sample{
		Send: report.Flow{
			Bitrate: out.SentBitrate, QueueDelay: report.Milliseconds(out.QueueDelay),
			Recoveries: out.Recoveries, UpSwitches: out.UpSwitches,
			Recovery: recoveries{out.Recoveries, out.Plan}.planSince(previous.Send.Recoveries),
		},
		Receive: report.Flow{
			TargetBitrate: in.RequestedBitrate, Bitrate: in.ReceivedBitrate,
			QueueDelay: report.Milliseconds(in.QueueDelay),
			Recoveries: in.Recoveries, UpSwitches: in.UpSwitches,
			Recovery: recoveries{in.Recoveries, in.Plan}.planSince(previous.Receive.Recoveries),
		},
	}
	sending, receiving := f.media.stats()
	sent, received := sending.Video, receiving.Video
	if len(sent) > 1 {
		s.Send.TrackBytes = each(sent, func(video sender.TrackStats) int { return video.BytesSent })
	}
	if len(received) > 1 {
		s.Receive.TrackBytes = each(received, func(video receiver.VideoStats) int { return video.BytesReceived })
	}
	for _, video := range sent {
		s.Send.Frames += video.FramesEncoded
		s.Send.FrameHeight = cmp.Or(s.Send.FrameHeight, video.FrameHeight)
	}
	if s.Send.Frames > 0 {
		s.Send.TargetBitrate = out.TargetBitrate
	}
	for _, video := range received {
		s.Receive.Frames += video.FramesDecoded
		s.Receive.FrameHeight = cmp.Or(s.Receive.FrameHeight, video.FrameHeight)
		s.Receive.PacketsLost += video.PacketsLost
		s.Receive.FreezeSeconds += report.Seconds(video.FreezeTime)
	}
	if f.link != nil {
		s.Send.LinkBitrate, s.Receive.LinkBitrate = linkBitrate(f.link.Send), linkBitrate(f.link.Receive)
	}
	return s
}

func linkBitrate(link *netem.Live) *int {
	if rate := link.Rate(SampleInterval); rate < bitrate.Unlimited {
		return new(rate.Int())
	}
	return nil
}

// Timeline returns the samples after a number of seconds into the call.
func (f *figures) Timeline(after float64) []report.Sample {
	f.mu.Lock()
	defer f.mu.Unlock()
	first := sort.Search(len(f.timeline), func(i int) bool { return f.timeline[i].Seconds > after })
	return append([]report.Sample{}, f.timeline[first:]...)
}

// Recent returns the samples of about the last second.
func (f *figures) Recent() []report.Sample {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.timeline[max(0, len(f.timeline)-1-int(time.Second/SampleInterval)):])
}
