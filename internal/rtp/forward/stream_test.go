package forward_test

import (
	"cmp"
	"fmt"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const rtt = 50 * ms

// asks counts what a stream asks for over some frames.
func asks(v *viewer, c *camera, frames int, each func()) (packets, keyFrames int) {
	for range frames {
		each()
		missing, keyFrame := c.Requests(v.now, rtt)
		packets += len(missing)
		if keyFrame {
			keyFrames++
		}
		v.play(1, false, c)
	}
	return packets, keyFrames
}

func TestAsksForALostPacketUntilItComesOrIsTooLate(t *testing.T) {
	v, c := watching(2)
	v.play(1, true, c)
	frame := c.frame(false)
	v.deliver(c.Stream, false, frame[2])
	packets, _ := asks(v, c, 1, func() {})
	want.Equal(t, "packets asked for at once", packets, 2)
	v.deliver(c.Stream, true, frame[0])
	packets, keyFrames := asks(v, c, 20, func() {})
	want.Between(t, "further requests, about one for each round trip", packets, 4, 7)
	want.Equal(t, "key frames asked for in the end", keyFrames, 1)
	want.Equal(t, "packets lost", c.Stats().Lost, 1)
}

func TestKeyFrameRequestsAreMerged(t *testing.T) {
	v, c := watching(2)
	v.play(10, true, c)
	_, keyFrames := asks(v, c, 25, func() { c.WantKeyFrame(v.now) })
	want.Equal(t, "requests in a second in which none is answered", keyFrames, 2)
	v.play(1, true, c)
	c.WantKeyFrame(v.now)
	_, keyFrames = asks(v, c, 25, func() {})
	want.Equal(t, "requests after the answer", keyFrames, 0)
}

func TestRatesLeaveOutTheLayersAbove(t *testing.T) {
	v, c := watching(2)
	v.play(200, false, c)
	full := bitrate.Of(3*9, frameTime)
	for layer, share := range []float64{0.25, 0.5, 1} {
		want.Between(t, fmt.Sprint("the rate of layer ", layer), c.Rates(v.now)[layer]/full.Times(share), 0.85, 1.15)
	}
}

func newMicrophone(p *forward.Publisher) *forward.Stream {
	return p.Add(forward.StreamConfig{
		ClockRate: 48000, Audio: true, Formats: formats(soundType, "audio/opus"), RED: redType,
	})
}

func sound(number uint16, payloadType uint8, payload []byte) *rtp.Packet {
	return &rtp.Packet{
		Header:  rtp.Header{PayloadType: payloadType, SequenceNumber: number, Timestamp: uint32(number) * 1920},
		Payload: payload,
	}
}

func TestLostSoundIsTakenFromItsCopy(t *testing.T) {
	v, microphone := newViewer(), newMicrophone(new(forward.Publisher))
	v.Select(microphone, 0)
	v.deliver(microphone, false, sound(1, soundType, []byte("a")))
	v.now += 2 * frameTime
	v.deliver(microphone, false, sound(3, redType, fec.AppendRED(nil, soundType, []byte("c"),
		fec.Block{PayloadType: soundType, Age: 3840, Data: []byte("a")},
		fec.Block{PayloadType: soundType, Age: 1920, Data: []byte("b")},
	)))
	want.Len(t, "packets", v.got, 3)
	want.Equal(t, "the second", string(v.got[1].Payload), "b")
	want.Equal(t, "its timestamp", v.got[1].Timestamp, 2*1920)
}

func TestSenderReportsAlignPicturesThatComeLate(t *testing.T) {
	const lag = 3
	v, publisher := newViewer(), new(forward.Publisher)
	c, microphone, wall := newCamera(publisher, 'a'), newMicrophone(publisher), time.Unix(1e9, 0)
	var pictures, sounds []*forward.Packet
	for i := range 30 {
		v.now += frameTime
		voice := sound(uint16(i), soundType, []byte("a"))
		sounds = microphone.Push(sounds, v.now, voice, false)
		if i >= lag {
			for _, raw := range c.frame(i == lag) {
				pictures = c.Push(pictures, v.now, raw, false)
			}
			microphone.OnSenderReport(v.now, rtptime.ToNTP(wall.Add(v.now)), voice.Timestamp)
			c.OnSenderReport(v.now, rtptime.ToNTP(wall.Add(v.now)), c.header.Timestamp+lag*frameTicks)
		}
	}
	apart := pictures[len(pictures)-1].Captured - sounds[len(sounds)-1-lag].Captured
	want.AtMost(t, "the time between what was captured together", apart.Abs(), ms)
}

func TestAssemblerRestoresOrderAndGoesOnAtAKeyFrame(t *testing.T) {
	v, c := watching(2)
	v.play(1, true, c)
	late := c.frame(false)
	v.play(2, false, c)
	v.deliver(c.Stream, true, late...)
	c.frame(false)
	v.play(3, false, c)
	v.play(60, true, c)
	var assembler forward.Assembler
	var frames []byte
	for _, o := range v.got {
		assembler.Push(o, func(f forward.Frame) { frames = append(frames, f.Data[len(f.Data)-1]) })
	}
	want.Len(t, "frames", frames, 64)
	want.Equal(t, "the first of them, by their distance from a key frame", [6]byte(frames), [6]byte{0, 1, 2, 3, 0, 1})
}

func TestAssemblerFlushesWhatWaitsBehindALoss(t *testing.T) {
	v, c := watching(2)
	v.play(2, true, c)
	c.frame(false)
	v.play(3, true, c)
	var assembler forward.Assembler
	var frames int
	count := func(forward.Frame) { frames++ }
	for _, o := range v.got {
		assembler.Push(o, count)
	}
	want.Equal(t, "frames while the loss may be repaired", frames, 2)
	assembler.Flush(count)
	want.Equal(t, "frames in the end", frames, 5)
}

func TestParameterSetsWithAMarkerAreNoFrame(t *testing.T) {
	entry, _ := registry.ByMimeType("video/H264")
	s := new(forward.Publisher).Add(forward.StreamConfig{ClockRate: 90000, Formats: formats(videoType, entry.MimeType)})
	v := newViewer()
	v.Select(s, 2)
	header := rtp.Header{PayloadType: videoType, Marker: true}
	for range 2 {
		header.Timestamp += frameTicks
		for unit := range nal.Units(entry.Video.AppendFiller(nil, 0, true)) {
			header.SequenceNumber++
			v.deliver(s, false, &rtp.Packet{Header: header, Payload: unit})
		}
	}
	var assembler forward.Assembler
	var keys []bool
	for _, o := range v.got {
		assembler.Push(o, func(f forward.Frame) { keys = append(keys, f.Key) })
	}
	want.Equal(t, "which frames are key frames", fmt.Sprint(keys), "[true true]")
}

func TestBFramesKeepTheirCaptureTimes(t *testing.T) {
	s := new(forward.Publisher).Add(forward.StreamConfig{ClockRate: 90000, Formats: formats(videoType, "video/H264")})
	const run = 10
	var origin time.Duration
	for sent := range 10 * run {
		shown := sent - 1 // a B-frame comes after the frame that ends its run
		if sent%run == 0 {
			shown = sent + run - 1
		}
		header := rtp.Header{
			PayloadType: videoType, SequenceNumber: uint16(sent), Timestamp: uint32(shown) * frameTicks, Marker: true,
		}
		now := time.Second + time.Duration(sent)*frameTime
		p := s.Push(nil, now, &rtp.Packet{Header: header, Payload: []byte("\x41\x80")}, false)[0]
		origin = cmp.Or(origin, p.Captured-time.Duration(shown)*frameTime)
		want.Equal(t, "the capture time", p.Captured, origin+time.Duration(shown)*frameTime)
	}
}

func TestPaddingWithAKeyFramesTimestampIsNotItsStart(t *testing.T) {
	v, c := watching(2)
	v.play(2, true, c)
	c.header.SequenceNumber++
	padding := &rtp.Packet{Header: c.header}
	padding.Timestamp, padding.Marker = padding.Timestamp+frameTicks, false
	v.deliver(c.Stream, false, padding)
	v.play(1, true, c)
	v.got = nil
	v.BeginStill(v.now, c.Still(), bitrate.Mbps)
	v.Trickle(v.now+time.Second, bitrate.Mbps)
	want.Len(t, "the still's packets", v.got, 3)
}

// FuzzStream takes each eight bytes for a packet and a selection.
func FuzzStream(f *testing.F) {
	f.Add([]byte("\x01\x01\x02\x90\xe0\x01\x01\x00" + "\x05\x02\x10\x90\x80\x81\x01\x00" +
		"\x03\x01\x43\x10\x00\x00\x00\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		v, c := watching(2)
		var assembler forward.Assembler
		for ; len(data) >= 8; data = data[8:] {
			flags := data[2]
			v.now += time.Duration(flags>>5) * 100 * ms
			header := rtp.Header{
				PayloadType: videoType, SequenceNumber: uint16(data[0]) << (flags >> 7 * 7),
				Timestamp: uint32(data[1]) * frameTicks, Marker: flags&2 != 0, SSRC: uint32(flags & 4),
			}
			v.deliver(c.Stream, flags&1 != 0, &rtp.Packet{Header: header, Payload: append(data[3:8:8], data[:flags%4]...)})
			c.Requests(v.now, rtt)
			v.Select(c.Stream, int(flags%3))
			v.Resend(1000 + uint16(data[1]))
			if flags&0x18 == 0x18 && c.Still() != nil && !v.Trickling() {
				v.BeginStill(v.now, c.Still(), bitrate.Kbps)
			}
			v.Trickle(v.now, bitrate.Kbps)
		}
		for _, o := range v.got {
			want.AtMost(t, "a payload's length", len(o.Payload), len(o.Source.Payload)+1)
			assembler.Push(o, func(forward.Frame) {})
		}
	})
}
