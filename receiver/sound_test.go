package receiver

import (
	"math"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestSoundKeepsPaceWithTheClockAsTheDelayRisesAndFalls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const packets = 450
		var heard, recorded, delay, longestDelay, worstLead atomic.Int64
		var began time.Time
		track, _, _ := connect(t, webrtc.MimeTypeOpus, sdp.ABSSendTimeURI, Sink{
			OnSamples: func(samples []int16, captured time.Time) {
				recorded.Add(int64(len(samples)))
				delay.Store(int64(time.Since(captured)))
				longestDelay.Store(max(longestDelay.Load(), delay.Load()))
			},
			OnSound: func(samples []int16) {
				if began.IsZero() {
					began = time.Now()
				}
				lead := time.Duration(heard.Load())*time.Second/codec.SampleRate - time.Since(began)
				worstLead.Store(max(worstLead.Load(), int64(lead.Abs())))
				heard.Add(int64(len(samples)))
			},
		})
		var encoder opus.Encoder
		defer encoder.Close()
		start, tone := time.Now(), make([]int16, codec.PacketSamples)
		for n := range packets {
			for i := range tone {
				tone[i] = int16(8000 * math.Sin(2*math.Pi*220*float64(n*len(tone)+i)/codec.SampleRate))
			}
			payload, err := encoder.Encode(tone, codec.AudioRequest{Rate: 32 * bitrate.Kbps})
			check(t, err)
			slot := n
			if n >= 100 && n < 250 {
				slot = (n + 6) / 7 * 7 // in batches
			}
			time.Sleep(time.Until(start.Add(time.Duration(slot) * codec.PacketDuration)))
			header := rtp.Header{Version: 2, SequenceNumber: uint16(n), Timestamp: uint32(n * len(tone))}
			check(t, track.WriteRTP(&rtp.Packet{Header: header, Payload: payload}))
		}
		time.Sleep(50 * ms)
		want.AtLeast(t, "the delay for the batches", time.Duration(longestDelay.Load()), 120*ms)
		want.AtMost(t, "the delay after them", time.Duration(delay.Load()), 45*ms)
		want.AtMost(t, "the sound's distance from the clock", time.Duration(worstLead.Load()), 100*ms)
		want.Between(t, "samples heard", heard.Load(), (packets-1)*codec.PacketSamples, (packets+1)*codec.PacketSamples)
		want.Equal(t, "samples recorded", recorded.Load(), packets*codec.PacketSamples)
	})
}
