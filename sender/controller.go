package sender

import "time"

// Controller sets the rate. A *recovery.Interceptor is one, and is each of the kinds below too.
// New looks once for which of them a controller is.
//
// A controller that takes neither claims nor weights shares its rate among videos in its own way,
// unless one has a Priority or a LookAhead. FrameBitrate then only says when to skip.
type Controller interface {
	// TargetBitrate returns the payload rate for all video, in bits per second.
	TargetBitrate() int
	// FrameBitrate returns the rate for one stream's next frame, or zero to skip it.
	FrameBitrate(ssrc uint32) int
}

// AudioController is a Controller that also has a say in sound, and in the sender reports that keep it in
// step with video. Without one, sound takes 32 kbit/s in packets of 20 ms.
type AudioController interface {
	Controller
	// AudioBitrate returns the payload rate of sound, and how much of it to put in a packet.
	AudioBitrate() (bitrate int, packet time.Duration)
	// ObserveCapture is told when each frame of each stream was captured.
	ObserveCapture(ssrc, timestamp uint32, captured time.Time)
}

// ClaimController is a Controller that divides its rate among several videos by their claims.
type ClaimController interface {
	Controller
	// ClaimBitrate replaces a stream's claim, and returns its share. Floors are met first and then
	// wishes. All the rate is then shared by weight, with no stream under what it has so far.
	ClaimBitrate(ssrc uint32, floor, wish int, weight float64) (share int)
}

// WeightController is a Controller that can share its rate unevenly, but takes no claims.
// The Sender settles the claims, and gives each stream its share as its weight.
type WeightController interface {
	Controller
	SetWeight(ssrc uint32, weight float64)
}

// FadeController is a Controller that can be told for how long lattices survive a burst of loss,
// so that it takes no shorter silence as a reason to stop.
type FadeController interface {
	Controller
	TolerateFades(length time.Duration)
}

// musicController is an AudioController that can be told to give sound more than speech takes.
type musicController interface {
	SetMaxAudioBitrate(bitrate int)
}

// packetController is a Controller that reads per-packet feedback, and passes on each packet's fate.
type packetController interface {
	WatchPackets(ssrc uint32, watch func(sequence uint16, age time.Duration, resent, arrived bool))
}

// reportController is a Controller that writes the reports from which a peer learns the round trip.
type reportController interface {
	WithholdRoundTrip(ssrc uint32, withhold bool)
}

// QualityController is a Controller that can be told the payload rate beyond which further bits do not
// show in a video's picture, or zero while that is not known.
type QualityController interface {
	Controller
	SetSufficientBitrate(ssrc uint32, bitrate int)
}

// control is a Controller with all that it can do. What it cannot is nil.
type control struct {
	Controller
	audio   AudioController
	music   musicController
	claims  ClaimController
	weights WeightController
	fades   FadeController
	quality QualityController
	packets packetController
	reports reportController
}

func newControl(controller Controller) *control {
	c := &control{Controller: controller}
	c.audio, _ = controller.(AudioController)
	c.music, _ = controller.(musicController)
	c.claims, _ = controller.(ClaimController)
	c.weights, _ = controller.(WeightController)
	c.fades, _ = controller.(FadeController)
	c.packets, _ = controller.(packetController)
	c.quality, _ = controller.(QualityController)
	c.reports, _ = controller.(reportController)
	return c
}
