package recovery

import "github.com/vtpeer/vtpeer/internal/base/bitrate"

// ChooseLayer is for a sender that has a few rates and nothing between, such as files or simulcast layers.
// It takes their payload rates in bits per second, and returns the index of the one to send: the lowest if
// none fits, or -1 if there are none. It goes down at once, and up only when the link has shown room for a
// while. After a step up that did not last, it waits longer each time.
//
// Call it for each frame, or several times a second. The rates may be in any order, and may change between calls.
// With several videos, give the totals of the combinations that you would send. The highest becomes the desired rate.
func (i *Interceptor) ChooseLayer(bitrates ...int) int {
	i.mu.Lock()
	defer i.mu.Unlock()
	return i.sender.ChooseLayer(i.elapsed(), bitrates)
}

// SetDesiredBitrate names the payload rate that the application would like to send next, in bits per second.
// While the media is too slow or too smooth to measure the link, probes look for room for that rate, and for
// no more. Zero, the default, stands for the maximum. It is no limit on the target.
func (i *Interceptor) SetDesiredBitrate(rate int) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.sender.Desired = bitrate.Rate(rate).Clamp(0, bitrate.Unlimited)
}
