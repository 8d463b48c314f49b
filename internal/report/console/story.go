package console

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/report"
)

const (
	barWidth = 24
	// calmQueue is the queueing delay, in milliseconds, at which a backlog counts as drained.
	calmQueue = 50
	// filledShare of a link's rate counts as using it.
	filledShare = 0.75
)

// Narrate prints a row about what a call sends every half second, until it ends.
func Narrate(out io.Writer, call Call) {
	fmt.Fprint(out, "Two peers call each other over an emulated link. This is one direction, in kbit/s.\n\n")
	fmt.Fprintf(out, "%6s %6s %7s %6s %8s  %s\n", "time", "link", "target", "sent", "queue", "share of the link in use")
	ticker := time.NewTicker(500 * time.Millisecond)
	defer ticker.Stop()
	var before report.Flow
	for {
		select {
		case <-call.Done():
			return
		case <-ticker.C:
		}
		recent := call.Recent()
		if len(recent) == 0 {
			continue
		}
		seconds, now := recent[len(recent)-1].Seconds, recent[len(recent)-1].Send
		link, bar := "-", ""
		if now.LinkBitrate != nil {
			used := min(barWidth, now.Bitrate*barWidth/max(1, *now.LinkBitrate))
			link, bar = fmt.Sprint(*now.LinkBitrate/1000), strings.Repeat("#", used)+strings.Repeat(".", barWidth-used)
		}
		event := ""
		if now.Recoveries > before.Recoveries {
			event = "undershoot"
		} else if now.UpSwitches > before.UpSwitches {
			event = "up-switch"
		}
		row := fmt.Sprintf("%4.1f s %6s %7d %6d %5.0f ms  %s  %s",
			seconds, link, now.TargetBitrate/1000, now.Bitrate/1000, now.QueueDelay, bar, event)
		fmt.Fprintln(out, strings.TrimRight(row, " "))
		before = now
	}
}

// Summarize tells how the sender met each change of its link, and what the receiver saw.
func Summarize(out io.Writer, sender, receiver report.Call) {
	fmt.Fprintln(out)
	steps := linkSteps(withQueuesOf(receiver.Timeline, sender.Timeline))
	for i, step := range steps[min(1, len(steps)):] {
		from, to := bitrate.Rate(*steps[i][0].Send.LinkBitrate), bitrate.Rate(*step[0].Send.LinkBitrate)
		// The sample that shows the new rate covers the time since the one before it.
		began := steps[i][len(steps[i])-1].Seconds
		switch {
		case to == from:
			began = step[0].Seconds
			fmt.Fprintf(out, "At %.0f s the link was back at %v, after a brief change.\n  %s\n",
				began, to, tellRise(step, began))
		case to < from:
			fmt.Fprintf(out, "At %.0f s the link dropped from %v to %v.\n  %s\n",
				began, from, to, tellDrop(step, began))
		default:
			fmt.Fprintf(out, "At %.0f s the link rose from %v to %v.\n  %s\n", began, from, to, tellRise(step, began))
		}
	}
	for _, video := range receiver.Received.Video {
		verb := "decoded"
		if video.FramesUndecoded > 0 {
			verb = "received"
		}
		fmt.Fprintf(out, "The far side %s %d frames of %s in %.0f s, and was frozen for %.1f s.\n",
			verb, video.FramesDecoded, video.Codec, receiver.DurationSeconds, video.FreezeSeconds)
	}
	fmt.Fprintf(out, "Control: %s. TMMBR received: %d. Recoveries: %d. Up-switches: %d.\n",
		sender.Control.Mode, sender.Control.TMMBRReceived, sender.Control.Recoveries, sender.Control.UpSwitches)
}

// withQueuesOf returns the sender's timeline with the queue as the receiver met it, where that was longer.
// A sender misses a queue that its feedback waited in too.
func withQueuesOf(receiver, sender []report.Sample) []report.Sample {
	merged := slices.Clone(sender)
	for i := range merged {
		for ; len(receiver) > 0 && receiver[0].Seconds <= merged[i].Seconds; receiver = receiver[1:] {
			merged[i].Send.QueueDelay = max(merged[i].Send.QueueDelay, receiver[0].Receive.QueueDelay)
		}
	}
	return merged
}

// linkSteps returns the stretches of a second or more in which the link's rate held.
func linkSteps(timeline []report.Sample) (steps [][]report.Sample) {
	for len(timeline) > 0 && timeline[0].Send.LinkBitrate != nil {
		rate := *timeline[0].Send.LinkBitrate
		end := slices.IndexFunc(timeline, func(sample report.Sample) bool {
			return sample.Send.LinkBitrate == nil || *sample.Send.LinkBitrate != rate
		})
		if end < 0 {
			end = len(timeline)
		}
		if timeline[end-1].Seconds-timeline[0].Seconds >= 1 {
			steps = append(steps, timeline[:end])
		}
		timeline = timeline[end:]
	}
	return steps
}

func tellDrop(step []report.Sample, began float64) string {
	peak, lowest, lastQueued := 0.0, step[0].Send.TargetBitrate, -1
	for i, sample := range step {
		peak, lowest = max(peak, sample.Send.QueueDelay), min(lowest, sample.Send.TargetBitrate)
		if sample.Send.QueueDelay > calmQueue {
			lastQueued = i
		}
	}
	story := fmt.Sprintf("The queue peaked at %.0f ms, and the target fell to %v", peak, bitrate.Rate(lowest))
	switch lastQueued {
	case -1:
		return story + "."
	case len(step) - 1:
		return story + fmt.Sprintf(". It did not drain: %.0f ms was left.", step[lastQueued].Send.QueueDelay)
	}
	return story + fmt.Sprintf(". It drained in %.1f s.", step[lastQueued+1].Seconds-began)
}

func tellRise(step []report.Sample, began float64) string {
	for _, sample := range step {
		if float64(sample.Send.Bitrate) >= filledShare*float64(*sample.Send.LinkBitrate) {
			return fmt.Sprintf("The call used three quarters of it after %.1f s.", sample.Seconds-began)
		}
	}
	return fmt.Sprintf("The call reached %v.", bitrate.Rate(step[len(step)-1].Send.Bitrate))
}
