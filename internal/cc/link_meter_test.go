package cc

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

func TestAudioThatIsReadFirstDoesNotInflateTheLink(t *testing.T) {
	var m linkMeter
	const link = 2 * bitrate.Mbps
	for frame := range time.Duration(30) {
		at := frame * 33 * ms
		var packets []arrival
		for i := range 6 {
			packets = append(packets, arrival{at + time.Duration(i)*2*ms, at + link.TimeFor(1200*(i+1)), 1200})
		}
		// Tracks are read by goroutines of their own, so audio can overtake the frame's last packet.
		audio := arrival{at + 20*ms, packets[5].arrived, 100}
		for _, p := range append(packets[:5:5], audio, packets[5]) {
			m.add(p, 2500*kbps)
		}
	}
	if got := m.measure(0); got.rate < link.Times(0.99) || got.rate > link.Times(1.01) || !got.limiting {
		t.Errorf("measured %+v", got)
	}
}
