package recovery_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// overPion wires a program to a peer that has only Pion's defaults.
func overPion(how control, link string) wiring {
	return wiring{control: how, peer: byPionAlone, link: link, least: 50_000, start: 300_000, most: 10_000_000}
}

// extra returns the bit rate that has been acknowledged beyond the program's own packets.
func (p *program) extra() int {
	const headers = 70
	return 8 * (p.rate.Stats().BytesAcknowledged - p.payload - headers*p.written) / int(p.now().Seconds())
}

func TestAQuietSenderFindsItsLinkAtLittleCostAndNoDelay(t *testing.T) {
	for _, c := range []struct {
		link, frame int
		interval    time.Duration
	}{
		{300_000, 100, time.Second / 30},
		{1_000_000, 625, time.Second / 30},
		{4_000_000, 200, time.Second / 5},
		{4_000_000, 900, time.Second},
		{20_000_000, 625, time.Second / 30},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := startProgram(t, overPion(byEstimator, fmt.Sprintf("delay=25ms,send.rate=%d", c.link)))
				p.every(c.interval, 40*time.Second, func(time.Duration) { p.send(c.frame, 0) })
				want.Between(t, "the target", p.target(), min(c.link, 10_000_000)*7/10, c.link)
				want.Under(t, "the rate of the probes", p.extra(), c.link/20)
				delay, dropped := p.seen(100)
				want.AtMost(t, "the longest wait behind one", delay, 45*ms)
				want.Equal(t, "the percentage dropped", dropped, 0)
			})
		})
	}
}

func TestAQuietSenderSeesItsLinkSlowWithoutFloodingIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := startProgram(t, overPion(byConfigure, "delay=25ms,send.rate=8M/400k@7s"))
		p.rate.SetDesiredBitrate(4_000_000) // which is soon found, so that the link slows between two rounds
		p.every(time.Second/30, 20*time.Second, func(time.Duration) { p.send(400, 0) })
		want.Between(t, "the target", p.target(), 250_000, 400_000)
		delay, _ := p.seen(100)
		want.AtMost(t, "the longest wait", delay, 45*ms)
	})
}

func TestProbesLookForTheDesiredRateAndNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := startProgram(t, overPion(byConfigure, "delay=25ms,send.rate=20M"))
		frame := func(time.Duration) { p.send(625, 0) }
		p.rate.SetDesiredBitrate(500_000)
		p.every(time.Second/30, 20*time.Second, frame)
		want.Between(t, "the target", p.target(), 500_000, 1_500_000)
		want.Under(t, "the rate of the probes", p.extra(), 10_000)
		p.rate.SetDesiredBitrate(3_000_000)
		p.every(time.Second/30, 22*time.Second, frame)
		want.AtLeast(t, "the target soon after more is desired", p.target(), 3_000_000)
	})
}

// A policer lets every probe through, so only trying a layer shows that it does not fit.
func TestALayerThatAPolicerRefusesIsTriedLessAndLessOften(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := startProgram(t, overPion(byConfigure, "delay=25ms,send.rate=20M,send.police=700k"))
		rates, layer, tries := []int{300_000, 1_200_000}, 0, 0
		p.every(time.Second/30, 2*time.Minute, func(time.Duration) {
			chosen := p.rate.ChooseLayer(rates...)
			tries, layer = tries+max(0, chosen-layer), chosen
			p.send(rates[layer]/8/30, 0)
		})
		want.Between(t, "tries in two minutes", tries, 2, 6)
	})
}

func TestAfterADropPionsReceiverGetsFewRepeatsAndTheTargetIsCalm(t *testing.T) {
	for _, how := range []control{byEstimator, byConfigure} {
		t.Run(string(how), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := startProgram(t, overPion(how, "delay=25ms,send.rate=2500k/500k@5s,send.jitter=3ms"))
				p.every(time.Second/30, 8*time.Second, func(time.Duration) { p.send(p.target()/8/30, 0) })
				lowest, acknowledged, payload := p.target(), p.rate.Stats().BytesAcknowledged, p.payload
				p.every(time.Second/30, 18*time.Second, func(time.Duration) {
					lowest = min(lowest, p.target())
					p.send(p.target()/8/30, 0)
				})
				beside := p.rate.Stats().BytesAcknowledged - acknowledged - (p.payload - payload)
				want.Under(t, "the rate of headers, repeats and probes", 8*beside/10, 60_000)
				want.AtLeast(t, "the lowest target", lowest, 300_000)
				_, dropped := p.seen(0)
				want.Over(t, "the percentage that the drop cost", dropped, 0)
				p.mu.Lock()
				defer p.mu.Unlock()
				want.AtMost(t, "the most copies of a packet", slices.Max(slices.Collect(maps.Values(p.copies))), 4)
			})
		})
	}
}

func TestSoundAloneFollowsItsLink(t *testing.T) {
	policies := map[string]func(*program) (int, time.Duration){
		"the target": func(p *program) (int, time.Duration) { return p.target(), 20 * ms },
		"the plan":   func(p *program) (int, time.Duration) { return p.rate.AudioBitrate() },
	}
	for name, policy := range policies {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				w := overPion(byConfigure, "delay=40ms,send.rate=600k/70k@10s/600k@25s")
				w.mimeType, w.least, w.start, w.most = webrtc.MimeTypeOpus, 8000, 32_000, 256_000
				p := startProgram(t, w)
				p.rate.SetMaxAudioBitrate(192_000)
				meanUntil := func(until time.Duration) int {
					from, payload := p.now(), p.payload
					for p.now() < until {
						rate, packet := policy(p)
						p.send(int(float64(rate)/8*packet.Seconds()), 0)
						time.Sleep(packet)
					}
					return int(float64(8*(p.payload-payload)) / (p.now() - from).Seconds())
				}
				meanUntil(5 * time.Second)
				want.AtLeast(t, "the rate on a fast link", meanUntil(10*time.Second), 190_000)
				meanUntil(13 * time.Second)
				want.Between(t, "the rate on a thin one", meanUntil(25*time.Second), 24_000, 60_000)
				meanUntil(34 * time.Second)
				want.AtLeast(t, "the rate 10 s after the rise", meanUntil(35*time.Second), 190_000)
				_, dropped := p.seen(0)
				want.AtMost(t, "the percentage dropped", dropped, 2)
			})
		})
	}
}
