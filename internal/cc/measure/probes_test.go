package measure

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const probeLength = 20 * ms

// sendProbe passes a train through a link whose jitter keeps packets in order.
func sendProbe(m *probeMeter, at time.Duration, sizedFor, link bitrate.Rate, jitter func() time.Duration) {
	const size = 300
	var arrived time.Duration
	for i := range 1 + int(sizedFor.Bytes(probeLength))/size {
		arrived = max(arrived, at+link.TimeFor((i+1)*size)+jitter())
		m.add(Arrival{Sent: at, Arrived: arrived, Size: size, Probe: true}, probeLength)
	}
	m.close(probeLength)
}

func noJitter() time.Duration { return 0 }

func TestJitterDoesNotMakeProbesShowASlowerLink(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var m probeMeter
	var sum bitrate.Rate
	for i := range 200 {
		at := time.Duration(i) * time.Second
		sendProbe(&m, at, 4000*kbps, 4000*kbps, func() time.Duration { return time.Duration(random.Int64N(int64(10 * ms))) })
		sum += m.link(at).Rate
	}
	want.Between(t, "the mean measure", sum/200, 3600*kbps, 4200*kbps)
}

func TestASmallProbeShowsLittleAndTakesNothingBack(t *testing.T) {
	var m probeMeter
	sendProbe(&m, time.Second, 600*kbps, 50_000*kbps, noJitter)
	want.Between(t, "what a small one shows", m.link(time.Second).Rate, 600*kbps, 900*kbps)
	sendProbe(&m, 2*time.Second, 120*kbps, 50_000*kbps, noJitter)
	want.Between(t, "after a smaller one", m.link(2*time.Second).Rate, 600*kbps, 900*kbps)
	want.True(t, "it is forgotten in time", !m.link(time.Minute).Known())
}

func TestEndlessPaddingTakesBoundedMemory(t *testing.T) {
	var m probeMeter
	for range 100_000 {
		m.add(Arrival{Size: 300, Probe: true}, probeLength)
	}
	want.AtMost(t, "the packets kept", len(m.open), maxProbePackets)
}
