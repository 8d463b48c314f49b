package web_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/soundtest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// Each end sends a tone of its own on each side.
const ourLeft, ourRight, pagesLeft, pagesRight = 400, 1000, 600, 1500

// playTones has the page send two tones in place of its microphone, and defines level, in dB, for what it hears.
const playTones = `{
	const context = new AudioContext({ sampleRate: 48000 });
	const [sides, out] = [new ChannelMergerNode(context, { numberOfInputs: 2 }), context.createMediaStreamDestination()];
	[%d, %d].forEach((frequency, side) => {
		const tone = new OscillatorNode(context, { frequency });
		tone.connect(new GainNode(context, { gain: 0.3 })).connect(sides, 0, side);
		tone.start();
	});
	sides.connect(out);
	const sounds = connection.getTransceivers().filter(({ receiver }) => receiver.track.kind === "audio");
	await sounds.find(({ sender }) => sender.track).sender.replaceTrack(out.stream.getAudioTracks()[0]);

	const { track } = sounds.find(({ currentDirection }) => currentDirection === "recvonly").receiver;
	const heard = new ChannelSplitterNode(context, { numberOfOutputs: 2 });
	context.createMediaStreamSource(new MediaStream([track])).connect(heard);
	const analysers = [0, 1].map((side) => heard.connect(new AnalyserNode(context, { smoothingTimeConstant: 0 }), side));
	window.level = (side, hertz) => {
		const bins = new Float32Array(analysers[side].frequencyBinCount);
		analysers[side].getFloatFrequencyData(bins);
		return Math.max(-200, bins[Math.round(hertz / context.sampleRate * 2 * bins.length)]);
	};
	return true;
}`

// callWithTones returns what vtpeer has recorded over the last half second.
func (v *visit) callWithTones(layout codec.Layout, change func(*call.Config)) (recorded func() []int16) {
	config := &v.config.Call
	config.Video, config.Record = []string{call.None}, filepath.Join(v.TempDir(), "heard.wav")
	config.Audio = soundtest.WAV(v, soundtest.Tones(time.Second, ourLeft, ourRight))
	change(config)
	v.startServer()
	v.pressCall()
	v.waitFor(heard + " > 4800")
	eval[bool](v, fmt.Sprintf(playTones, pagesLeft, pagesRight))
	return func() []int16 {
		content, _ := os.ReadFile(config.Record) // it may not have begun
		size := 2 * layout.Samples(500*time.Millisecond)
		return soundtest.Samples(content[max(0, len(content)-size):])
	}
}

func (v *visit) endCall() {
	v.wantNoError()
	v.pressCall()
	<-v.call().Done()
}

func TestSoundWithChromium(t *testing.T) {
	v := openPage(t, server.Config{Call: modest()},
		"use-fake-ui-for-media-stream", "use-fake-device-for-media-stream", "autoplay-policy=no-user-gesture-required")
	const audible, apart = -40, 30

	recorded := v.callWithTones(codec.Stereo, func(c *call.Config) { c.Stereo = true })
	v.waitFor(fmt.Sprintf(`[[0, %d], [1, %d]].every(([side, hertz]) =>
		level(side, hertz) > %d && level(side, hertz) - level(1 - side, hertz) > %d)`, ourLeft, ourRight, audible, apart))
	calltest.Eventually(t, "vtpeer has each of the page's tones on its own side", func() bool {
		return soundtest.Separation(recorded(), pagesLeft, pagesRight) > apart
	})
	want.AtLeast(t, "the page's rate", eval[float64](v, `await stat("outbound-rtp", "audio", "targetBitrate")`), 100_000)
	v.endCall()

	onlyPCMU := func(c *call.Config) { c.Stereo, c.Codecs = false, calltest.Codecs(t, "pcmu") }
	recorded = v.callWithTones(codec.Mono, onlyPCMU)
	v.waitFor(fmt.Sprintf("level(0, %d) > %d", ourRight, audible))
	calltest.Eventually(t, "vtpeer has the page's tone in G.711", func() bool {
		return soundtest.Level(recorded(), pagesLeft) > soundtest.Amplitude/4
	})
	want.Equal(t, "the codec", v.call().Report().Received.Audio[0].Codec, "PCMU")
	v.endCall()
}
