package opus_test

import (
	"math"
	"slices"
	"testing"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
)

func TestOpusKeepsAToneAndConcealsALoss(t *testing.T) {
	var encoder opus.Encoder
	var decoder opus.Decoder
	defer encoder.Close()
	defer decoder.Close()
	level := func(samples []int16, err error) (sum float64) {
		if err != nil {
			t.Fatal(err)
		}
		if len(samples) != codec.PacketSamples {
			t.Fatalf("got %d samples", len(samples))
		}
		for _, sample := range samples {
			sum += float64(sample) * float64(sample)
		}
		return math.Sqrt(2 * sum / float64(len(samples)))
	}
	tone := make([]int16, codec.PacketSamples)
	for i := range tone {
		tone[i] = int16(8000 * math.Sin(2*math.Pi*400*float64(i)/codec.SampleRate))
	}
	for i := range 20 {
		packet, err := encoder.Encode(tone, codec.AudioRequest{Rate: 24 * bitrate.Kbps})
		if err != nil {
			t.Fatal(err)
		}
		if len(packet) > 120 {
			t.Fatalf("packet %d has %d bytes", i, len(packet))
		}
		if got := level(decoder.Decode(packet)); i > 5 && math.Abs(got-8000) > 1200 {
			t.Errorf("packet %d has an amplitude of %.0f", i, got)
		}
	}
	if got := level(decoder.Conceal(codec.PacketDuration, nil)); got < 2000 {
		t.Errorf("the concealed packet has an amplitude of %.0f", got)
	}
}

// encode returns the packets of a sound.
func encode(t *testing.T, loss float64, packets int, sample func(seconds float64) float64) (all [][]byte) {
	var encoder opus.Encoder
	defer encoder.Close()
	samples := make([]int16, codec.PacketSamples)
	for n := range packets {
		for i := range samples {
			samples[i] = int16(sample(float64(n*len(samples)+i) / codec.SampleRate))
		}
		packet, err := encoder.Encode(samples, codec.AudioRequest{Rate: 32 * bitrate.Kbps, Loss: loss, DTX: true})
		if err != nil {
			t.Fatal(err)
		}
		if opus.Duration(packet) != codec.PacketDuration {
			t.Fatalf("a packet lasts %v", opus.Duration(packet))
		}
		all = append(all, slices.Clone(packet))
	}
	return all
}

func TestInBandFECRepairsALossBetterThanConcealment(t *testing.T) {
	// A voice whose pitch glides cannot be guessed from the packet before.
	packets := encode(t, 0.1, 100, func(s float64) (sum float64) {
		for harmonic := 1.0; harmonic < 8; harmonic++ {
			sum += 4000 / harmonic * math.Sin(harmonic*(2*math.Pi*160*s+15*math.Sin(2*math.Pi*3.3*s)))
		}
		return sum * (0.6 + 0.4*math.Sin(2*math.Pi*2*s))
	})
	decode := func(lose, withFEC bool) (sound []int16) {
		var decoder opus.Decoder
		defer decoder.Close()
		for n, packet := range packets[:len(packets)-1] {
			var samples []int16
			switch {
			case !lose || n%10 != 5:
				samples, _ = decoder.Decode(packet)
			case withFEC:
				samples, _ = decoder.Conceal(codec.PacketDuration, packets[n+1])
			default:
				samples, _ = decoder.Conceal(codec.PacketDuration, nil)
			}
			sound = append(sound, samples...)
		}
		return sound
	}
	whole := decode(false, false)
	harm := func(sound []int16) (squares float64) {
		for i := range whole {
			if i/codec.PacketSamples%10 == 5 {
				squares += math.Pow(float64(whole[i])-float64(sound[i]), 2)
			}
		}
		return squares
	}
	if repaired, concealed := harm(decode(true, true)), harm(decode(true, false)); repaired > concealed/4 {
		t.Errorf("the error is %.3g with FEC, and %.3g without", repaired, concealed)
	}
}

func TestDTXStopsSilenceButNotASteadyTone(t *testing.T) {
	for amplitude, want := range map[float64]struct{ least, most int }{0: {0, 100}, 3000: {1000, 1000}} {
		packets := encode(t, 0, 1000, func(s float64) float64 { return amplitude * math.Sin(2*math.Pi*440*s) })
		if sent := len(slices.DeleteFunc(packets, opus.Silent)); sent < want.least || sent > want.most {
			t.Errorf("at an amplitude of %v, %d packets of 1000 hold sound", amplitude, sent)
		}
	}
}
