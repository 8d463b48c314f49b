// Package play shows and sounds what a call receives, through ffplay.
//
// The call has already decided when each piece is due, so ffplay is made to play
// what it is given at once. Pictures and sound have a process each: either may
// be absent, start late or stall, and the other goes on.
package play

import (
	"errors"
	"image"
	"log/slog"
	"os/exec"
	"sync"
	"time"
)

// Check returns an error if nothing could be played.
func Check() error {
	if _, err := exec.LookPath("ffplay"); err != nil {
		return errors.New("ffplay is not installed; it comes with the ffmpeg package")
	}
	return nil
}

// Player plays one call. It is safe for concurrent use, never blocks a writer,
// and keeps no argument. What goes wrong is logged, and the call goes on.
type Player struct {
	title string
	log   *slog.Logger

	mu      sync.Mutex
	screen  *screen // nil until there is a picture
	speaker *speaker
	closed  bool
}

// New returns a player that opens its window with the first picture.
func New(title string, log *slog.Logger) *Player { return &Player{title: title, log: log} }

// WritePicture shows a 4:2:0 picture, of any size, along with the sound that is written now.
func (p *Player) WritePicture(picture *image.YCbCr) {
	p.mu.Lock()
	if p.screen == nil && !p.closed {
		p.screen = newScreen(p.title, picture.Rect.Size(), p.log)
	}
	screen, speaker := p.screen, p.speaker
	p.mu.Unlock()

	var delay time.Duration
	if speaker != nil {
		delay = speaker.delay()
	}
	if screen != nil {
		screen.show(picture, delay)
	}
}

// WriteSamples sounds any amount of stereo sound at codec.SampleRate.
func (p *Player) WriteSamples(samples []int16) {
	p.mu.Lock()
	if p.speaker == nil && !p.closed {
		p.speaker = newSpeaker(p.log)
	}
	speaker := p.speaker
	p.mu.Unlock()
	if speaker != nil {
		speaker.sound(samples)
	}
}

// Close returns once ffplay has gone.
func (p *Player) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.closed = true
	if p.screen != nil {
		p.screen.stop()
	}
	if p.speaker != nil {
		p.speaker.stop()
	}
}
