package measure

import (
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const ms, kbps = time.Millisecond, bitrate.Kbps

func TestAudioThatIsReadFirstDoesNotInflateTheLink(t *testing.T) {
	var m trainMeter
	const link = 2 * bitrate.Mbps
	for frame := range time.Duration(30) {
		at := frame * 33 * ms
		var packets []Arrival
		for i := range 6 {
			packets = append(packets, Arrival{
				Sent: at + time.Duration(i)*2*ms, Arrived: at + link.TimeFor(1200*(i+1)), Size: 1200,
			})
		}
		// Tracks are read by goroutines of their own, so audio can overtake the frame's last packet.
		audio := Arrival{Sent: at + 20*ms, Arrived: packets[5].Arrived, Size: 100}
		for _, p := range append(packets[:5:5], audio, packets[5]) {
			m.add(p, 2500*kbps)
		}
	}
	if got := m.newest(0); got.Rate < link.Times(0.99) || got.Rate > link.Times(1.01) || !got.Limiting {
		t.Errorf("measured %+v", got)
	}
}
