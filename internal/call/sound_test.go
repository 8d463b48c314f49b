package call_test

import (
	"context"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/mediaio/source"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/logtest"
	"github.com/vtpeer/vtpeer/internal/testutil/soundtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

const leftTone, rightTone = 400, 1000

// withTones has the caller send a tone on each side, and an end record a WAV.
func withTones(t *testing.T, p *pair, recorder *call.Config) {
	p.near.Audio = soundtest.WAV(t, soundtest.Tones(time.Second, leftTone, rightTone))
	recorder.Record = filepath.Join(t.TempDir(), "heard.wav")
}

// lastSecond returns that of a WAV recording.
func lastSecond(t *testing.T, path string, layout codec.Layout) []int16 {
	t.Helper()
	const channelsAt, headerSize = 22, 44
	content := read(t, path)
	want.Equal(t, "channels", int(content[channelsAt]), layout.Channels())
	samples := soundtest.Samples(content[headerSize:])
	return samples[len(samples)-layout.Samples(time.Second):]
}

// soundRate returns the kbit/s of sound that a call receives over the next two seconds.
func soundRate(c *call.Call) int {
	_, audio := during(c, 2*time.Second)
	return audio.BytesReceived * 8 / 2000
}

func TestStereoComesBackFromAnEchoWithItsSidesApart(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := newPair(t, "rate=2M,delay=20ms")
		p.near.Stereo, p.far.Stereo, p.far.Audio = true, true, call.Echo
		withTones(t, p, &p.near)
		caller, callee := p.connect(t)
		want.Contains(t, p.offer, "usedtx=1;stereo=1;sprop-stereo=1;maxaveragebitrate=128000\r\n")
		time.Sleep(2 * time.Second)
		want.Between(t, "kbit/s of sound", soundRate(callee), 110, 129)
		want.NoError(t, caller.Close())
		heard := lastSecond(t, p.near.Record, codec.Stereo)
		want.AtLeast(t, "dB between the sides", soundtest.Separation(heard, leftTone, rightTone), 30)
	})
}

func TestAnAnswerTakesTheStereoThatIsOffered(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "delay=20ms", call.None)
		p.near.Stereo = true
		withTones(t, p, &p.far)
		p.run(t, 2*time.Second)
		want.Lacks(t, p.answer, "sprop-stereo", "maxaveragebitrate")
		heard := lastSecond(t, p.far.Record, codec.Stereo)
		want.AtLeast(t, "dB between the sides", soundtest.Separation(heard, leftTone, rightTone), 30)
	})
}

func TestAPeerThatDoesNotAskForStereoGetsBothSidesMixed(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		var log logtest.Book
		p := oneWay(t, "delay=20ms", call.None)
		p.near.Stereo, p.near.Log, p.editAnswer = true, log.Logger(), replacing(";stereo=1", "")
		withTones(t, p, &p.far)
		p.run(t, 2*time.Second)
		heard := lastSecond(t, p.far.Record, codec.Mono)
		for _, tone := range []float64{leftTone, rightTone} {
			want.Between(t, "a tone's level", soundtest.Level(heard, tone)/soundtest.Amplitude, 0.45, 0.55)
		}
		want.Contains(t, log.String(), "so it gets mono")
	})
}

func TestMusicKeepsToThePeersRateAndGivesWayOnAThinLink(t *testing.T) {
	needsSpeed(t)
	type limit struct {
		link        string
		asked       bitrate.Rate
		least, most int
	}
	forEach(t, map[string]limit{
		"asked for less": {"2M", 64 * bitrate.Kbps, 55, 65},
		"a thin link":    {"250k", 0, 30, 60},
	}, func(t *testing.T, c limit) {
		p := oneWay(t, "delay=20ms,rate="+c.link, call.Filler)
		p.near.Stereo, p.far.AudioBitrate = true, c.asked
		withTones(t, p, &p.far)
		_, callee := p.connect(t)
		time.Sleep(5 * time.Second)
		want.Between(t, "kbit/s of sound", soundRate(callee), c.least, c.most)
	})
}

func TestEachListenerOfAStereoChannelGetsWhatItCanTake(t *testing.T) {
	type listener struct {
		codecs string
		layout codec.Layout
		// level is that of the left tone, in the first channel.
		level float64
	}
	forEach(t, map[string]listener{
		"stereo": {"opus", codec.Stereo, 1}, "mono": {"opus", codec.Mono, 0.5}, "G.711": {"pcma", codec.Mono, 0.5},
	}, func(t *testing.T, l listener) {
		p := oneWay(t, "delay=10ms", call.None)
		withTones(t, p, &p.far)
		music, err := source.OpenAudio(p.near.Audio, p.near.Log)
		want.NoError(t, err)
		defer music.Close()
		p.near.Channel, err = sender.NewChannel(source.NewVideoEcho(), sender.ChannelOptions{Bitrate: 100_000})
		want.NoError(t, err)
		p.near.Sound, err = sender.NewAudioChannelWith(music, sender.AudioOptions{Stereo: true})
		want.NoError(t, err)
		ctx, stop := context.WithCancel(t.Context())
		var running sync.WaitGroup
		defer running.Wait()
		defer stop()
		running.Go(func() { _ = p.near.Sound.Run(ctx) }) // a failure would leave no sound
		p.far.Stereo, p.far.Codecs = l.layout == codec.Stereo, calltest.Codecs(t, l.codecs)
		p.run(t, 1500*time.Millisecond)
		heard := lastSecond(t, p.far.Record, l.layout)
		left, _ := soundtest.Split(codec.Stereo.Append(nil, heard, l.layout))
		want.Between(t, "the level", soundtest.Level(left, leftTone)/soundtest.Amplitude, 0.9*l.level, 1.1*l.level)
	})
}

func TestG711GoesBothWaysAndItsLossesAreConcealed(t *testing.T) {
	forEach(t, map[string]string{"PCMU": "pcmu", "PCMA": "pcma"}, func(t *testing.T, name string) {
		p := newPair(t, "delay=20ms,loss=3%")
		p.near.Codecs, p.far.Audio = calltest.Codecs(t, name), call.Echo
		withTones(t, p, &p.near)
		near, _ := p.run(t, 4*time.Second)
		want.Equal(t, "the codec", near.Received.Audio[0].Codec, p.near.Codecs[0].Name)
		want.Over(t, "samples concealed", near.Received.Audio[0].ConcealedSamples, 0)
		heard := lastSecond(t, p.near.Record, codec.Mono)
		want.Between(t, "the level", soundtest.Level(heard, leftTone)/soundtest.Amplitude, 0.45, 0.52)
	})
}

func TestVideoLeavesRoomForG711(t *testing.T) {
	inVirtualTime(t, func(t *testing.T) {
		p := oneWay(t, "rate=250k,delay=25ms", call.Filler)
		p.far.Codecs = calltest.Codecs(t, "pcmu")
		caller, callee := p.connect(t)
		time.Sleep(6 * time.Second)
		video, audio := during(callee, 8*time.Second)
		wantWholeAudio(t, audio, 8*time.Second)
		want.Between(t, "kbit/s of sound", audio.BytesReceived/1000, 63, 65)
		want.AtLeast(t, "frames", video.FramesDecoded, 200)
		_, queue := sending(caller.Report(), 6, 14)
		want.AtMost(t, "the queue", queue, 100)
	})
}
