package jitter

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// played is what came of one track of a call.
type played struct {
	frames int
	// off is the worst error of a capture time, and delay the last frame's.
	off, delay time.Duration
}

// fault is what a track does at 2 s.
type fault struct {
	frozen, step time.Duration
	jump         uint16
	// fastReports run their RTP clock at twice the rate.
	fastReports bool
}

type buffer interface {
	Pop(now time.Duration) (Frame, bool)
	Delay(now time.Duration, f Frame) time.Duration
	Lost() int
}

// faultyTrack sends a packet every 20 ms.
type faultyTrack struct {
	fault
	played
	buffer
	*timeline
	rate     uint32
	sequence uint16
	sent     []time.Duration
}

func (f *faultyTrack) send(now time.Duration) {
	const at = 2 * time.Second
	clock := time.Hour + now
	switch {
	case now >= at && now < at+f.frozen:
		return
	case now == at+f.frozen:
		f.sequence += f.jump
		fallthrough
	case now > at:
		clock += f.step - f.frozen
	}
	f.sequence++
	p := keyFrame(f.sequence, rtptime.Ticks(clock, f.rate))
	p.Payload, f.sent = twentyMS, append(f.sent, now)
	f.Push(now, p)
	if f.fastReports {
		clock += now
	}
	if now%time.Second == 400*ms {
		f.OnSenderReport(now, ntp(now), rtptime.Ticks(clock, f.rate))
	}
}

func (f *faultyTrack) play(now time.Duration) {
	for frame, due := f.Pop(now); due; frame, due = f.Pop(now) {
		if frame.Gap == 0 {
			f.off, f.delay = max(f.off, (frame.Captured-f.sent[f.frames]).Abs()), f.buffer.Delay(now, frame)
			f.frames++
		}
	}
}

func TestEveryFrameKeepsItsTimeThroughABreak(t *testing.T) {
	for name, c := range map[string]struct{ audio, video fault }{
		"a mute":              {audio: fault{frozen: 3 * time.Second}},
		"a short mute":        {audio: fault{frozen: 300 * ms}},
		"a camera that stops": {video: fault{frozen: time.Second}},
		"both stop":           {fault{frozen: 500 * ms}, fault{frozen: 500 * ms}},
		"opposite steps":      {fault{step: -30 * time.Second}, fault{step: 700 * ms}},
		"a new source":        {fault{step: 9 * time.Second, jump: 500}, fault{step: -9 * time.Second, jump: 40000}},
		"GStreamer's reports": {fault{fastReports: true}, fault{fastReports: true}},
		"and only of sound":   {audio: fault{fastReports: true}},
	} {
		var s Sync
		audio, video := s.NewAudio(tone), s.NewVideo(plain)
		tracks := map[string]*faultyTrack{
			"sound": {fault: c.audio, buffer: audio, timeline: &audio.timeline, rate: 48000},
			"video": {fault: c.video, buffer: video, timeline: &video.timeline, rate: 90000},
		}
		for now := time.Duration(0); now < 9*time.Second; now += 10 * ms {
			for _, track := range []*faultyTrack{tracks["sound"], tracks["video"]} {
				if now%(20*ms) == 0 && now < 8*time.Second {
					track.send(now)
				}
				track.play(now)
			}
		}
		for kind, track := range tracks {
			if track.frames != len(track.sent) {
				t.Errorf("%s: %d of %d frames of %s were played", name, track.frames, len(track.sent), kind)
			}
			if track.off > 2*ms {
				t.Errorf("%s: a capture time of %s is off by %v", name, kind, track.off)
			}
			if track.delay > 50*ms {
				t.Errorf("%s: %s ends with a delay of %v", name, kind, track.delay)
			}
			if track.Lost() != 0 {
				t.Errorf("%s: %d packets of %s seem lost", name, track.Lost(), kind)
			}
		}
	}
}

func TestSilenceThatIsMadeUpDoesNotRunIntoTheSoundAfterAMute(t *testing.T) {
	a := new(Sync).NewAudio(tone)
	a.Push(0, sound(0, 0, twentyMS[:1]))
	var end time.Duration
	for now, sent := time.Duration(0), 0; now < 2*time.Second; now += 10 * ms {
		if now >= 500*ms && now%(20*ms) == 0 {
			sent++
			a.Push(now, sound(uint16(sent), uint32(960*sent), twentyMS))
		}
		for f, due := a.Pop(now); due; f, due = a.Pop(now) {
			if (f.Captured - end).Abs() > ms {
				t.Fatalf("sound from %v follows that up to %v", f.Captured, end)
			}
			end = f.Captured + 20*ms
		}
	}
}

func TestASuspectPacketIsPlayedThoughNoOtherFollows(t *testing.T) {
	a := new(Sync).NewAudio(tone)
	a.Push(0, sound(0, 0, twentyMS))
	a.Pop(time.Second)
	a.Push(2*time.Second, sound(1, 960, twentyMS))
	if _, due := a.Pop(2 * time.Second); due {
		t.Fatal("it was not held")
	}
	at, _ := a.Next()
	if at > 3*time.Second {
		t.Errorf("it is held until %v", at)
	}
	if _, due := a.Pop(at); !due {
		t.Error("it was not played")
	}
}
