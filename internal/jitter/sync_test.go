package jitter

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter/playout"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

func ntp(d time.Duration) uint64 { return 1<<63 + uint64(d.Seconds()*(1<<32)) }

func keyFrame(sequence uint16, timestamp uint32) Packet {
	p := sound(sequence, timestamp, []byte{1})
	p.First, p.Last, p.Key = true, true, true
	return p
}

// talk sends sound and pictures every 20 ms, each on a path of its own, and
// returns how long after its capture the last of each was played, and how far apart their capture times are.
func talk(
	audioPath, videoPath, videoClockError time.Duration, bounds *playout.DelayBounds,
) (audioDelay, videoDelay, apart time.Duration) {
	var s Sync
	audio, video := s.NewAudio(tone), s.NewVideo(plain)
	if bounds != nil {
		video.Bound(*bounds)
	}
	var audioZero, videoZero time.Duration
	var heard, seen time.Duration
	for now := time.Duration(0); now < 10*time.Second; now += 10 * ms {
		if at := now - audioPath; at >= 0 && at%(20*ms) == 0 {
			audio.Push(now, sound(uint16(at/(20*ms)), 12345+rtptime.Ticks(at, 48000), twentyMS))
		}
		if at := now - videoPath; at >= 0 && at%(20*ms) == 0 {
			video.Push(now, keyFrame(uint16(at/(20*ms)), rtptime.Ticks(at, 90000)-999))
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
	within := func(least, most time.Duration) *playout.DelayBounds {
		return &playout.DelayBounds{Least: least * time.Second, Most: most * time.Second}
	}
	for name, c := range map[string]struct {
		audioPath, videoPath, clockError time.Duration
		bounds                           *playout.DelayBounds
		audio, video                     time.Duration
	}{
		"slow video":              {20 * ms, 300 * ms, 0, nil, 340 * ms, 340 * ms},
		"slow audio":              {300 * ms, 20 * ms, 0, nil, 340 * ms, 340 * ms},
		"a least playout delay":   {20 * ms, 20 * ms, 0, within(2, 9), 2020 * ms, 2020 * ms},
		"an absurd least delay":   {20 * ms, 20 * ms, 0, within(40, 40), 4020 * ms, 4020 * ms},
		"a playout delay of zero": {300 * ms, 20 * ms, 0, within(0, 0), 340 * ms, 20 * ms},
		"reports on two clocks":   {20 * ms, 100 * ms, time.Hour, nil, 60 * ms, 140 * ms},
	} {
		audio, video, apart := talk(c.audioPath, c.videoPath, c.clockError, c.bounds)
		if (audio - c.audio).Abs() > 10*ms {
			t.Errorf("%s: sound is played after %v", name, audio)
		}
		if (video - c.video).Abs() > 10*ms {
			t.Errorf("%s: pictures are played after %v", name, video)
		}
		if c.clockError == 0 && apart > ms {
			t.Errorf("%s: capture times are %v apart", name, apart)
		}
	}
}
