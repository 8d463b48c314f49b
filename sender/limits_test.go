package sender_test

import (
	"image"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/sender"
)

var formatLine = regexp.MustCompile(`a=fmtp:.*\r\n`)

// asking gives the sections of an answer some lines each, in place of their a=fmtp.
func asking(lines ...string) func(string) string {
	return func(answer string) string {
		sections := strings.Split(formatLine.ReplaceAllString(answer, ""), "\r\nm=")
		for i, line := range lines {
			if line != "" {
				sections[i+1] = strings.Replace(sections[i+1], "a=mid:", line+"\r\na=mid:", 1)
			}
		}
		return strings.Join(sections, "\r\nm=")
	}
}

func (l *line) startAsking(t *testing.T, lines ...string) {
	connectWith(t, l.near, l.far, asking(lines...))
	background(t, l.Run)
}

func sizeOf(s sender.TrackStats) image.Point { return image.Pt(s.FrameWidth, s.FrameHeight) }

func TestEveryKindOfVideoKeepsToThePeersSizeAndFrameRate(t *testing.T) {
	needsSpeed(t)
	lattices := sender.VideoOptions{Lattice: sender.LatticeOptions{Shape: "2x2"}}
	plain := func(_ *testing.T, l *line) error { return l.AddVideo(paint(moving)) }
	split := func(_ *testing.T, l *line) error { return l.AddVideoWith(paint(moving), lattices) }
	filler := func(_ *testing.T, l *line) error { return l.AddFiller() }
	viewer := func(t *testing.T, l *line) error {
		_, err := l.AddViewer(broadcast(t, 0, moving, sender.ChannelOptions{Bitrate: 400e3}))
		return err
	}
	for name, c := range map[string]struct {
		add    func(*testing.T, *line) error
		format string
		size   image.Point
		// least and most are the frames in 4 s.
		least, most int
	}{
		"plain":                 {plain, "max-fs=99;max-fr=10", image.Pt(176, 132), 39, 41},
		"a little too fast":     {plain, "max-fs=48; MAX-FR=25", image.Pt(128, 96), 99, 101},
		"just at the limits":    {plain, "max-fs=300;max-fr=30", image.Pt(320, 240), 119, 121},
		"senseless limits":      {plain, "max-fs=0;max-fr=-3;max-fr=x", image.Pt(320, 240), 119, 121},
		"lattices":              {split, "max-fs=99;max-fr=15", image.Pt(176, 132), 59, 61},
		"filler":                {filler, "max-fs=1;max-fr=5", image.Pt(16, 16), 19, 21},
		"a viewer":              {viewer, "max-fs=300;max-fr=30", image.Pt(320, 240), 119, 121},
		"a small viewer":        {viewer, "max-fs=99", image.Pt(160, 120), 115, 121},
		"a viewer of a half":    {viewer, "max-fr=15", image.Pt(160, 120), 55, 61},
		"a viewer of a quarter": {viewer, "max-fr=10", image.Pt(160, 120), 28, 41},
		"a viewer of less":      {viewer, "max-fr=5", image.Pt(160, 120), 12, 21},
	} {
		inBubble(t, name, func(t *testing.T) {
			l := newLine(t, "rate=5M,delay=5ms", []string{sender.LatticeURI}, recovery.WithBitrates(50e3, 600e3, 700e3))
			want.NoError(t, c.add(t, l))
			l.startAsking(t, "a=fmtp:96 "+c.format)
			time.Sleep(4010 * ms)
			sent := l.Stats().Video[0]
			want.Equal(t, "the size", sizeOf(sent), c.size)
			want.Between(t, "frames", sent.FramesEncoded, c.least, c.most)
			want.AtLeast(t, "frames decoded", l.receiver.Stats().Video[0].FramesDecoded, c.least*8/10)
		})
	}
}

func TestAViewerThatTakesOnlyATinyPictureGetsNoneAndCostsNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, channel := newLine(t, "delay=5ms", nil), broadcast(t, 0, moving, sender.ChannelOptions{})
		_, err := l.AddViewer(channel)
		want.NoError(t, err)
		l.startAsking(t, "a=fmtp:96 max-fs=4")
		time.Sleep(500 * ms)
		before := channel.Stats()
		time.Sleep(time.Second)
		want.Equal(t, "frames sent", l.Stats().Video[0].FramesEncoded, 0)
		want.Equal(t, "the channel's work since", channel.Stats(), before)
	})
}

func TestEachTrackHasTheLimitsOfItsOwnSectionAndOfTheLatestDescription(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=5M,delay=5ms", nil)
		want.NoError(t, l.AddVideo(paint(moving)))
		want.NoError(t, l.AddVideo(paint(moving)))
		l.startAsking(t, "a=fmtp:96 max-fs=12", "a=fmtp:96 max-fs=48")
		time.Sleep(300 * ms)
		want.Equal(t, "the first size", sizeOf(l.Stats().Video[0]), image.Pt(64, 48))
		want.Equal(t, "the second size", sizeOf(l.Stats().Video[1]), image.Pt(128, 96))
		connectWith(t, l.near, l.far, asking("", "a=fmtp:96 max-fs=12"))
		time.Sleep(500 * ms)
		want.Equal(t, "the first size afterwards", sizeOf(l.Stats().Video[0]), image.Pt(320, 240))
		want.Equal(t, "the second size afterwards", sizeOf(l.Stats().Video[1]), image.Pt(64, 48))
	})
}

// talkative is a sender.AudioController that wants one kind of packet.
type talkative struct {
	fixed
	rate   int
	packet time.Duration
}

func (c talkative) AudioBitrate() (int, time.Duration)     { return c.rate, c.packet }
func (talkative) ObserveCapture(uint32, uint32, time.Time) {}

func addListener(t *testing.T, s *sender.Sender, source sender.AudioSource) {
	channel := sender.NewAudioChannel(source)
	background(t, channel.Run)
	want.NoError(t, s.AddListener(channel))
}

func TestSoundKeepsToThePeersRateAndPacketTime(t *testing.T) {
	for name, c := range map[string]struct {
		line           string
		listens        bool
		wanted, packet time.Duration
		least, most    int
	}{
		"no limits":             {"", false, 60 * ms, 60 * ms, 24e3, 36e3},
		"a rate":                {"a=fmtp:111 maxaveragebitrate=12000", false, 20 * ms, 20 * ms, 9e3, 12e3},
		"the least rate":        {"a=fmtp:111 maxaveragebitrate=6000", false, 20 * ms, 20 * ms, 4e3, 6e3},
		"a rate out of range":   {"a=fmtp:111 maxaveragebitrate=5", false, 20 * ms, 20 * ms, 24e3, 36e3},
		"10 ms":                 {"a=maxptime:10", false, 60 * ms, 10 * ms, 24e3, 36e3},
		"5 ms":                  {"a=maxptime:5", false, 20 * ms, 5 * ms, 24e3, 38e3},
		"between two":           {"a=fmtp:111 maxptime=50", false, 60 * ms, 40 * ms, 24e3, 36e3},
		"the lower of two":      {"a=fmtp:111 maxptime=40\r\na=maxptime:20", false, 60 * ms, 20 * ms, 24e3, 36e3},
		"a listener":            {"a=maxptime:120", true, 60 * ms, 20 * ms, 24e3, 36e3},
		"a listener's rate":     {"a=fmtp:111 maxaveragebitrate=12000", true, 20 * ms, 20 * ms, 9e3, 12e3},
		"a listener's duration": {"a=maxptime:10", true, 20 * ms, 10 * ms, 24e3, 36e3},
	} {
		inBubble(t, name, func(t *testing.T) {
			l := newLine(t, "delay=5ms", nil)
			l.Sender = sender.New(l.near, talkative{rate: 32e3, packet: c.wanted})
			if source := (&voice{amplitude: 6000}); c.listens {
				addListener(t, l.Sender, source)
			} else {
				want.NoError(t, l.AddAudio(source))
			}
			l.startAsking(t, c.line)
			time.Sleep(2 * time.Second)
			packets, bits := l.tap.stream(l.Stats().Audio[0].SSRC).packets, 0
			for i, p := range packets {
				want.Equal(t, "a packet's duration", opus.Duration(p.Payload), c.packet)
				want.Equal(t, "its timestamp", p.Timestamp-packets[0].Timestamp, uint32(i)*uint32(c.packet*48/ms))
				bits += 8 * len(p.Payload)
			}
			length := time.Duration(len(packets)) * c.packet
			want.AtLeast(t, "the sound that was sent", length, 1900*ms)
			want.Between(t, "its rate", int(float64(bits)/length.Seconds()), c.least, c.most)
			want.AtLeast(t, "the samples heard", l.receiver.Stats().Audio[0].TotalSamplesReceived, 80_000)
		})
	}
}

func TestSilenceIsLeftOutOnlyWhereThePeerAsks(t *testing.T) {
	for format, packets := range map[string][2]int{
		"minptime=10": {99, 100}, "usedtx=0": {99, 100}, "usedtx=1": {1, 25},
	} {
		inBubble(t, format, func(t *testing.T) {
			l := newLine(t, "delay=5ms", nil)
			l.Sender = sender.New(l.near, fixed(0))
			want.NoError(t, l.AddAudio(&voice{}))
			l.startAsking(t, "a=fmtp:111 "+format)
			time.Sleep(2 * time.Second)
			want.Between(t, "packets", l.Stats().Audio[0].PacketsSent, packets[0], packets[1])
		})
	}
}
