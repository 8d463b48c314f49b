// Package viewer models when a browser shows pictures and plays sound, given when they arrived.
// Its buffers follow libwebrtc's in outline. docs/sim.md says how near it comes to the real ones.
package viewer

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/cc/filter"
)

// Call is what reached a viewer, in order of capture. All times are on one clock.
type Call struct {
	Sounds []Sound
	Frames []Frame
	// Delay and RoundTrip are the path's own, with empty queues.
	Delay, RoundTrip time.Duration
}

// Sound is a packet of sound. Captured is the time of its first sample.
type Sound struct{ Captured, Arrived time.Duration }

// Frame is a coded picture, which depends on the one before it. Arrived is when it was whole.
type Frame struct {
	Captured, Arrived time.Duration
	Bytes             int
	Repaired          bool
}

const (
	// renderTime is from a whole frame to its picture, with the encoder's time, which the simulator leaves out.
	renderTime = 15 * time.Millisecond
	// syncPace is how fast lip sync moves the picture's delay: 80 ms a second.
	syncPace = 0.08
)

// Watch plays a call.
func Watch(call Call) View {
	var (
		view   = View{delay: call.Delay}
		sound  soundBuffer
		video  = videoBuffer{roundTrip: call.RoundTrip}
		sounds = call.Sounds
		// held is the delay from capture to the screen on which sound and picture have agreed.
		held, decoded, previous time.Duration
	)
	for i, frame := range call.Frames {
		for ; len(sounds) > 0 && sounds[0].Captured <= frame.Captured; sounds = sounds[1:] {
			sound.add(sounds[0])
			played := sounds[0].Captured + max(sound.delay, video.delay())
			view.waits = append(view.waits, wait{at: played, length: played - sounds[0].Arrived})
		}
		video.add(frame)
		wanted, step := max(sound.delay, video.delay()), filter.Scale(frame.Captured-previous, syncPace)
		if i == 0 {
			held = wanted
		}
		held = max(video.delay(), filter.Clamp(wanted, held-step, held+step))
		decoded, previous = max(decoded, frame.Arrived, frame.Captured+held), frame.Captured
		view.pictures = append(view.pictures, picture{captured: frame.Captured, shown: decoded + renderTime})
	}
	return view
}
