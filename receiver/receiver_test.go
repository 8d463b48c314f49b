package receiver

import (
	"image"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
)

const ms = time.Millisecond

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// shown is a picture's size, whether its top right corner is bright, and how long it took.
type shown struct {
	size   image.Point
	bright bool
	delay  time.Duration
}

// watch has a plain Pion peer send a picture that is bright at the top left, with a header extension on some frames.
func watch(t *testing.T, uri string, frames int, extensions map[int][]byte) (pictures []shown) {
	options := func() []func(*webrtc.API) {
		engine := &webrtc.MediaEngine{}
		check(t, engine.RegisterDefaultCodecs())
		check(t, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, webrtc.RTPCodecTypeVideo))
		return []func(*webrtc.API){webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(&interceptor.Registry{})}
	}
	near, far := vnettest.Hosts(t)
	a, b := vnettest.NewPeerConnection(t, near, options()...), vnettest.NewPeerConnection(t, far, options()...)
	track, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeVP8}, "video", "phone")
	check(t, err)
	out, err := a.AddTrack(track)
	check(t, err)
	seen := make(chan shown, frames)
	b.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
		_ = New(b, nil).Play(track, from, Sink{OnPicture: func(p *image.YCbCr, captured time.Time) {
			seen <- shown{p.Rect.Size(), p.Y[p.Rect.Dx()-1] > 128, time.Since(captured)}
		}})
	})
	vnettest.Connect(t, a, b)

	var encoder codec.VP8Encoder
	defer encoder.Close()
	picture := image.NewYCbCr(image.Rect(0, 0, 64, 48), image.YCbCrSubsampleRatio420)
	for y := range 16 {
		copy(picture.Y[y*picture.YStride:], slices.Repeat([]byte{235}, 16))
	}
	for n := range frames {
		frame, err := encoder.Encode(picture, bitrate.Mbps, 40*ms, false)
		check(t, err)
		const startsFrame = 0x10
		packet := rtp.Packet{Header: rtp.Header{Version: 2, Marker: true, SequenceNumber: uint16(n), Timestamp: uint32(3600 * n)}, Payload: append([]byte{startsFrame}, frame...)}
		if extension := extensions[n]; extension != nil {
			check(t, packet.SetExtension(uint8(out.GetParameters().HeaderExtensions[0].ID), extension))
		}
		check(t, track.WriteRTP(&packet))
		time.Sleep(40 * ms)
	}
	for range frames {
		pictures = append(pictures, <-seen)
	}
	return pictures
}

func TestPicturesAreTurnedAsTheSenderLastSaid(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		flat, upright := shown{image.Pt(64, 48), false, 40 * ms}, shown{image.Pt(48, 64), true, 40 * ms}
		if got := watch(t, wire.OrientationURI, 4, map[int][]byte{1: {1}, 3: {0}}); !slices.Equal(got, []shown{flat, upright, upright, flat}) {
			t.Errorf("showed %v", got)
		}
	})
}

func TestThePlayoutDelayExtensionIsHonoured(t *testing.T) {
	bounds := func(least, most uint16) []byte {
		extension, _ := rtp.PlayoutDelayExtension{MinDelay: least / 10, MaxDelay: most / 10}.Marshal()
		return extension
	}
	synctest.Test(t, func(t *testing.T) {
		got := watch(t, wire.PlayoutDelayURI, 150, map[int][]byte{0: bounds(400, 1000), 25: bounds(900, 100), 50: bounds(0, 0), 100: bounds(0, 5000)})
		for frame, want := range map[int]time.Duration{0: 400 * ms, 49: 400 * ms, 99: 0, 149: 40 * ms} {
			if got[frame].delay != want {
				t.Errorf("frame %d waited %v, want %v", frame, got[frame].delay, want)
			}
		}
	})
}

func TestARetransmissionIsReadByItsOwnPayloadType(t *testing.T) {
	codec := func(payloadType webrtc.PayloadType, mimeType, format string) webrtc.RTPCodecParameters {
		return webrtc.RTPCodecParameters{PayloadType: payloadType, RTPCodecCapability: webrtc.RTPCodecCapability{MimeType: mimeType, SDPFmtpLine: format}}
	}
	u := newUnpacker(webrtc.RTPParameters{Codecs: []webrtc.RTPCodecParameters{
		codec(96, webrtc.MimeTypeVP8, ""), codec(97, webrtc.MimeTypeRTX, "apt=96;rtx-time=3000"), codec(116, fec.MimeTypeRED, ""),
	}})
	raw, err := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 116}, Payload: []byte("\x00middle")}.Marshal()
	check(t, err)
	if got := u.unpack(nil, raw, interceptor.Attributes{webrtc.AttributeRtxPayloadType: uint8(97)}); len(got) != 1 || string(got[0].Payload) != "middle" {
		t.Errorf("got %+v", got)
	}
}

func TestAllTracksTogetherHaveABudgetOfPixels(t *testing.T) {
	var all shared
	tracks := []*videoTrack{{player: player{shared: &all}}, {player: player{shared: &all}}, {player: player{shared: &all}}}
	if !tracks[0].reserve(codec.MaxPixels) || !tracks[1].reserve(codec.MaxPixels) || !tracks[1].reserve(codec.MaxPixels) {
		t.Fatal("two of the largest pictures do not fit")
	}
	small := jitter.Frame{Data: codec.AppendVP8Filler(nil, 100, true)}
	defer tracks[2].decoder.Close()
	var refusals []error
	tracks[2].sink.OnRefusal = func(reason error) { refusals = append(refusals, reason) }
	for range 2 {
		if _, err := tracks[2].decode(small); err == nil || len(refusals) != 1 || !strings.Contains(refusals[0].Error(), "over the limit") {
			t.Errorf("a third gave %v, and the sink was told %v", err, refusals)
		}
	}
	tracks[0].reserve(640 * 480)
	if shown, err := tracks[2].decode(small); shown == nil {
		t.Errorf("once there is room it gave %v", err)
	}
}

func TestPacketsWithBadSideInformationAreDroppedAndCounted(t *testing.T) {
	track := &videoTrack{player: player{shared: &shared{}}, unpacker: &unpacker{vp8: []uint8{96}, latticeID: 5}}
	track.buffer = track.sync.NewVideo(videoClockRate, true)
	side := lattice.Side{Shape: lattice.TwoByOne, Size: image.Pt(32, 16), References: vp8.References{To: vp8.Last}}
	for n, extension := range [][]byte{{2}, lattice.Continued, side.Append(nil)[:9], side.Append(nil)} {
		packet := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 96, Marker: true, SequenceNumber: uint16(n)}, Payload: codec.AppendVP8Filler([]byte{0x10}, 0, true)}
		check(t, packet.SetExtension(5, extension))
		raw, err := packet.Marshal()
		check(t, err)
		track.push(track.unpacker.unpack(nil, raw, nil))
	}
	frame, _ := track.buffer.Pop(math.MaxInt64)
	if _, more := track.buffer.Next(); track.stats.SideInfoDropped != 3 || len(frame.Parts) != 1 || more {
		t.Errorf("dropped %d, and played %+v", track.stats.SideInfoDropped, frame)
	}
}

func FuzzUnpacker(f *testing.F) {
	f.Add([]byte("\x90\x74\x00\x01\x00\x00\x00\x00\x00\x00\x00\x07\xbe\xde\x00\x01\x12\x00\x10\x02\x60\x90\x80\x05key"),
		[]byte("\x80\x74\x00\x03\x00\x00\x00\x00\x00\x00\x00\x07\x76\x00\x00\x00\x01\x00\x00\x00\x00\x00\x0d\x00\x02\xc0\x00ab"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		u := unpacker{vp8: []uint8{96}, fec: fec.PayloadTypes{RED: 116, ULPFEC: 118}, stamps: []uint8{3}, delayID: 1, orientationID: 2, joinID: 4, latticeID: 5}
		for _, p := range u.unpack(u.unpack(nil, slices.Clone(first), nil), slices.Clone(second), nil) {
			if len(p.Payload) > max(len(first), len(second)) || p.bounds != nil && p.bounds.Least > p.bounds.Most {
				t.Fatalf("got %+v", p)
			}
		}
	})
}
