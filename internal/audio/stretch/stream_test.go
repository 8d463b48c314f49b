package stretch

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/testutil/soundtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const ms = time.Millisecond

// voice returns 3 s of vowels around a pitch, as Opus decodes them. With syllables, they swell, glide and pause.
func voice(t *testing.T, pitch float64, syllables bool) (decoded []int16) {
	if !opus.Codec.Available {
		t.Skip("it needs libopus")
	}
	sound, phase := make([]int16, 3*codec.SampleRate), 0.0
	for i := range sound {
		at, level, now := float64(i)/codec.SampleRate, 1.0, pitch
		if syllables {
			level, now = max(0, 0.3+0.7*math.Sin(2*math.Pi*3*at)), pitch*(1+0.15*math.Sin(2*math.Pi*1.3*at))
		}
		phase += 2 * math.Pi * now / codec.SampleRate
		for harmonic := 1.0; harmonic*pitch < 1000; harmonic++ {
			off := (harmonic*now - 500) / 150
			formant := 1 + 2/(1+off*off)
			sound[i] += int16(4000 * level * formant / harmonic * math.Sin(harmonic*(phase+harmonic)))
		}
	}
	encoder, decoder := opus.Codec.Audio.NewEncoder(codec.AudioContent{}), opus.Codec.Audio.NewDecoder(codec.Mono)
	defer encoder.Close()
	defer decoder.Close()
	for piece := range slices.Chunk(sound, codec.PacketSamples) {
		packet, err := encoder.Encode(piece, codec.AudioRequest{Rate: 32 * bitrate.Kbps})
		want.NoError(t, err)
		samples, err := decoder.Decode(packet)
		want.NoError(t, err)
		decoded = append(decoded, samples...)
	}
	return decoded
}

// delay gives the playout delay of the sound from a time.
type delay func(captured time.Duration) time.Duration

// hear writes each piece after its delay. It returns the stream, and the least and most that was left of it by then.
func hear(t *testing.T, sound []int16, piece int, after delay) (heard []int16, least, most time.Duration) {
	synctest.Test(t, func(*testing.T) {
		s := NewStream(codec.Mono, func(samples []int16) { heard = append(heard, samples...) })
		defer s.Close()
		began := time.Now()
		for at := 0; at < len(sound); at += piece {
			captured := codec.Mono.Length(sound[:at])
			time.Sleep(time.Until(began.Add(captured + after(captured) - after(0))))
			s.mu.Lock()
			lead := codec.Mono.Length(heard) - time.Since(began)
			s.mu.Unlock()
			least, most = min(least, lead), max(most, lead)
			s.Write(sound[at:][:piece])
		}
	})
	return heard, least, most
}

// sharpest returns the largest change of slope, which a click makes many times larger.
func sharpest(sound []int16) (most int) {
	for i := range len(sound) - 2 {
		bend := int(sound[i]) - 2*int(sound[i+1]) + int(sound[i+2])
		most = max(most, bend, -bend)
	}
	return most
}

// pitchOf returns the frequency, within a third of a guess, at which sound repeats best.
func pitchOf(sound []int16, guess float64) float64 {
	best, least := 0, math.Inf(1)
	for period := int(codec.SampleRate / guess * 0.75); period < int(codec.SampleRate/guess*1.33); period++ {
		var difference float64
		for i := codec.SampleRate / 2; i < 2*codec.SampleRate; i += 7 {
			difference += math.Abs(float64(sound[i]) - float64(sound[i+period]))
		}
		if difference < least {
			best, least = period, difference
		}
	}
	return codec.SampleRate / float64(best)
}

func slower(captured time.Duration) time.Duration { return captured * 15 / 100 }
func faster(captured time.Duration) time.Duration { return -captured / 4 }

func TestSoundOnTimeIsLeftAsItIs(t *testing.T) {
	sound := voice(t, 120, true)
	heard, _, _ := hear(t, sound, codec.PacketSamples, func(time.Duration) time.Duration { return 0 })
	want.True(t, "it is the same", slices.Equal(heard, sound))
}

func TestTheDelayMovesWithThePitchKept(t *testing.T) {
	for _, pitch := range []float64{85, 220} {
		sound := voice(t, pitch, false)
		for _, pace := range []delay{slower, faster} {
			heard, _, _ := hear(t, sound, codec.PacketSamples, pace)
			want.Between(t, "the pitch", pitchOf(heard, pitch), pitch*0.99, pitch*1.01)
		}
	}
}

func TestSpeechFollowsAMovingDelayWithoutClicks(t *testing.T) {
	for _, pitch := range []float64{85, 220} {
		sound := voice(t, pitch, true)
		for _, piece := range []int{codec.PacketSamples / 2, codec.PacketSamples, 3 * codec.PacketSamples} {
			for _, pace := range []delay{slower, faster} {
				heard, least, most := hear(t, sound, piece, pace)
				want.AtMost(t, "the sharpest bend", sharpest(heard), 2*sharpest(sound))
				want.AtLeast(t, "the least lead", least, -pressingLonger) // so that none was made up
				want.AtMost(t, "the most lead", most, 60*ms)
			}
		}
	}
}

func TestAnOutageAndItsBurstLeaveNoClickAndNoLag(t *testing.T) {
	sound := voice(t, 120, false)
	heard, least, _ := hear(t, sound, codec.PacketSamples, func(captured time.Duration) time.Duration {
		if captured < time.Second {
			return 0
		}
		return max(0, 1500*ms-captured)
	})
	want.AtMost(t, "the sharpest bend", sharpest(heard), 2*sharpest(sound))
	want.AtLeast(t, "the least lead", least, -dryAfter)
	late := heard[codec.Mono.Samples(1200*ms):codec.Mono.Samples(1450*ms)]
	want.AtMost(t, "the level late in the outage", slices.Max(late), quiet)
	want.Between(t, "the length", codec.Mono.Length(heard), 3*time.Second-mostBehind, 3*time.Second+mostAhead)
}

func TestThePlainCutThatStretchingAvoidsCountsAsAClick(t *testing.T) {
	sound := voice(t, 120, false)
	cut := slices.Delete(slices.Clone(sound), codec.SampleRate, codec.SampleRate+codec.PacketSamples)
	want.AtLeast(t, "the sharpest bend", sharpest(cut), 4*sharpest(sound))
}

func TestPiecesOfAnyLengthAndLevelAreTaken(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var s Splicer
	for range 300 {
		piece := make([]int16, random.IntN(1200))
		for i := range piece {
			piece[i] = int16(random.Uint32())
		}
		if random.IntN(4) == 0 {
			want.Equal(t, "the fill", codec.Mono.Length(s.Fill(10*ms)), 10*ms)
		}
		spliced := s.Splice(piece, time.Duration(random.IntN(3)-1)*time.Second)
		want.Between(t, "the change", len(spliced)-len(piece), -s.samples(longestPeriod), s.samples(longestPeriod))
	}
}

func TestStereoIsCutWithItsChannelsKeptApart(t *testing.T) {
	const left, right = 400, 1000
	sound := soundtest.Tones(time.Second, left, right)
	for _, change := range []time.Duration{-time.Second, time.Second} {
		s, heard := Splicer{Layout: codec.Stereo}, []int16(nil)
		for piece := range slices.Chunk(sound, 2*codec.PacketSamples) {
			heard = append(heard, s.Splice(piece, change)...)
		}
		heard = append(heard, s.Fill(20*ms)...)
		want.AtLeast(t, "the change", (codec.Stereo.Length(heard) - time.Second).Abs(), 300*ms)
		want.AtLeast(t, "dB between the channels", soundtest.Separation(heard, left, right), 40)
	}
}
