package jitter

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// talk sends sound and pictures every 20 ms, each on a path of its own, and
// returns how long after its capture the last of each was played, and how far apart their capture times are.
func talk(audioPath, videoPath, videoClockError time.Duration, bounds *playout.DelayBounds) (audioDelay, videoDelay, apart time.Duration) {
	var s Sync
	audio, video := s.NewAudio(), s.NewVideo(90000, true)
	if bounds != nil {
		video.Bound(*bounds)
	}
	ntp := func(d time.Duration) uint64 { return 1<<63 + uint64(d.Seconds()*(1<<32)) }
	var audioZero, videoZero time.Duration
	var heard, seen time.Duration
	for now := time.Duration(0); now < 10*time.Second; now += 10 * ms {
		if at := now - audioPath; at >= 0 && at%(20*ms) == 0 {
			audio.Push(now, uint16(at/(20*ms)), 12345+rtptime.Ticks(at, 48000), []byte{twentyMS, 1, 2})
		}
		if at := now - videoPath; at >= 0 && at%(20*ms) == 0 {
			video.Push(now, Packet{Sequence: uint16(at / (20 * ms)), Timestamp: rtptime.Ticks(at, 90000) - 999, Payload: []byte{1}, First: true, Last: true, Key: true})
		}
		if now%time.Second == 0 {
			audio.OnSenderReport(now, ntp(now), 12345+rtptime.Ticks(now, 48000))
			video.OnSenderReport(now, ntp(now+videoClockError), rtptime.Ticks(now, 90000)-999)
		}
		for f, due := audio.Pop(now); due; f, due = audio.Pop(now) {
			audioDelay, audioZero, heard = now-heard, f.Captured-heard, heard+20*ms
		}
		for f, due := video.Pop(now); due; f, due = video.Pop(now) {
			videoDelay, videoZero, seen = now-seen, f.Captured-seen, seen+20*ms
		}
	}
	return audioDelay, videoDelay, (audioZero - videoZero).Abs()
}

func TestEachStreamWaitsForTheSlowest(t *testing.T) {
	for name, c := range map[string]struct {
		audioPath, videoPath, clockError time.Duration
		bounds                           *playout.DelayBounds
		audio, video                     time.Duration
	}{
		"slow video":              {20 * ms, 300 * ms, 0, nil, 340 * ms, 340 * ms},
		"slow audio":              {300 * ms, 20 * ms, 0, nil, 340 * ms, 340 * ms},
		"a least playout delay":   {20 * ms, 20 * ms, 0, &playout.DelayBounds{Least: 2 * time.Second, Most: 9 * time.Second}, 2020 * ms, 2020 * ms},
		"an absurd least delay":   {20 * ms, 20 * ms, 0, &playout.DelayBounds{Least: 40 * time.Second, Most: 40 * time.Second}, 4020 * ms, 4020 * ms},
		"a playout delay of zero": {300 * ms, 20 * ms, 0, &playout.DelayBounds{}, 340 * ms, 20 * ms},
		"reports on two clocks":   {20 * ms, 100 * ms, time.Hour, nil, 60 * ms, 140 * ms},
	} {
		audio, video, apart := talk(c.audioPath, c.videoPath, c.clockError, c.bounds)
		if (audio-c.audio).Abs() > 10*ms || (video-c.video).Abs() > 10*ms || apart > ms && c.clockError == 0 {
			t.Errorf("%s: sound is played after %v and pictures after %v, with capture times %v apart", name, audio, video, apart)
		}
	}
}
