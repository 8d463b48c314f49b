package call_test

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// These tests make whole calls in virtual time. A goroutine that outlives its call fails them.

func inVirtualTime(t *testing.T, test func(*testing.T)) {
	t.Parallel()
	synctest.Test(t, test)
}

// forEach runs a test of its own, in virtual time, for each named case.
func forEach[Case any](t *testing.T, cases map[string]Case, test func(*testing.T, Case)) {
	t.Parallel()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) { inVirtualTime(t, func(t *testing.T) { test(t, c) }) })
	}
}

// needsSpeed marks a test that gives the race detector nothing that the others do not.
func needsSpeed(t *testing.T) {
	if testing.Short() {
		t.Skip("slow under the race detector")
	}
}

// pair is a caller behind a link, and a callee. Both send filler and a tone unless told otherwise.
type pair struct {
	near, far call.Config
	// These change the descriptions on their way.
	editOffer, editAnswer edit
	// offer and answer are as their authors wrote them.
	offer, answer string
}

type edit = func(description string) string

func newPair(t *testing.T, link string) *pair {
	near, far := vnettest.Hosts(t)
	p := &pair{near: calltest.On(near), far: calltest.On(far), editOffer: without(), editAnswer: without()}
	p.near.Link = calltest.Link(t, link)
	return p
}

// oneWay is a pair in which only the caller sends.
func oneWay(t *testing.T, link, video string) *pair {
	p := newPair(t, link)
	p.near.Video, p.far.Video, p.far.Audio = []string{video}, []string{call.None}, call.None
	return p
}

// silent leaves out the sound, whose coding is most of the cost of a call of filler.
func (p *pair) silent() *pair {
	p.near.Audio, p.far.Audio = call.None, call.None
	return p
}

func (p *pair) negotiate(t *testing.T) (caller, callee *call.Call) {
	t.Helper()
	var err error
	caller, p.offer, err = call.Offer(t.Context(), p.near)
	want.NoError(t, err)
	t.Cleanup(func() { caller.Close() })
	callee, p.answer, err = call.Answer(t.Context(), p.far, p.editOffer(p.offer))
	want.NoError(t, err)
	t.Cleanup(func() { callee.Close() })
	want.NoError(t, caller.Accept(p.editAnswer(p.answer)))
	return caller, callee
}

func (p *pair) connect(t *testing.T) (caller, callee *call.Call) {
	t.Helper()
	caller, callee = p.negotiate(t)
	select {
	case <-caller.Connected():
	case <-caller.Done():
		t.Fatal(caller.Close())
	}
	return caller, callee
}

// run returns both ends' figures after a time.
func (p *pair) run(t *testing.T, length time.Duration) (near, far report.Call) {
	t.Helper()
	caller, callee := p.connect(t)
	time.Sleep(length)
	near, far = caller.Report(), callee.Report()
	want.NoError(t, caller.Close())
	<-callee.Done()
	want.NoError(t, callee.Close())
	return near, far
}

// without removes the lines that hold any of some words.
func without(words ...string) edit {
	return func(description string) string {
		return strings.Join(slices.DeleteFunc(slices.Collect(strings.Lines(description)), func(line string) bool {
			return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(line, word) })
		}), "")
	}
}

// replacing takes pairs of an old text and a new one.
func replacing(pairs ...string) edit { return strings.NewReplacer(pairs...).Replace }

// sending returns the mean rate and the worst queue of what a call sent during some seconds.
func sending(c report.Call, from, to float64) (kbps int, queue float64) {
	count := 0
	for _, sample := range c.Timeline {
		if sample.Seconds > from && sample.Seconds <= to {
			kbps += sample.Send.Bitrate / 1000
			queue = max(queue, sample.Send.QueueDelay)
			count++
		}
	}
	return kbps / count, queue
}

// during returns what a call received over the next while.
func during(c *call.Call, length time.Duration) (video report.ReceivedVideo, audio report.ReceivedAudio) {
	before := c.Report().Received
	time.Sleep(length)
	after := c.Report().Received
	video, audio = after.Video[0], after.Audio[0]
	video.FramesDecoded -= before.Video[0].FramesDecoded
	video.KeyFramesDecoded -= before.Video[0].KeyFramesDecoded
	video.FreezeSeconds -= before.Video[0].FreezeSeconds
	audio.TotalSamplesReceived -= before.Audio[0].TotalSamplesReceived
	audio.ConcealedSamples -= before.Audio[0].ConcealedSamples
	audio.BytesReceived -= before.Audio[0].BytesReceived
	return video, audio
}
