package receiver

import (
	"image"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/opus"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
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

// connect has a plain Pion peer send one track, with a header extension, to a sink. It returns that extension's ID.
func connect(t *testing.T, mimeType, uri string, sink Sink) (*webrtc.TrackLocalStaticRTP, uint8, *Receiver) {
	track, err := webrtc.NewTrackLocalStaticRTP(webrtc.RTPCodecCapability{MimeType: mimeType}, "track", "phone")
	check(t, err)
	options := func() []func(*webrtc.API) {
		engine := &webrtc.MediaEngine{}
		check(t, engine.RegisterDefaultCodecs())
		check(t, engine.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: uri}, track.Kind()))
		return []func(*webrtc.API){
			webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(&interceptor.Registry{}),
		}
	}
	near, far := vnettest.Hosts(t)
	a, b := vnettest.NewPeerConnection(t, near, options()...), vnettest.NewPeerConnection(t, far, options()...)
	out, err := a.AddTrack(track)
	check(t, err)
	r := New(b, nil)
	b.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) { _ = r.Play(track, from, sink) })
	vnettest.Connect(t, a, b)
	return track, uint8(out.GetParameters().HeaderExtensions[0].ID), r
}

// vp8Packet holds a whole frame.
func vp8Packet(sequence uint16, timestamp uint32, frame []byte) *rtp.Packet {
	const startsFrame = 0x10
	return &rtp.Packet{
		Header:  rtp.Header{Version: 2, PayloadType: 96, Marker: true, SequenceNumber: sequence, Timestamp: timestamp},
		Payload: append([]byte{startsFrame}, frame...),
	}
}

// watch sends a picture that is bright at the top left, with a header extension on some frames.
func watch(t *testing.T, uri string, frames int, extensions map[int][]byte) (pictures []shown) {
	seen := make(chan shown, frames)
	track, id, _ := connect(t, webrtc.MimeTypeVP8, uri, Sink{OnPicture: func(p *image.YCbCr, captured time.Time) {
		seen <- shown{p.Rect.Size(), p.Y[p.Rect.Dx()-1] > 128, time.Since(captured)}
	}})
	var encoder vp8.Encoder
	defer encoder.Close()
	picture := image.NewYCbCr(image.Rect(0, 0, 64, 48), image.YCbCrSubsampleRatio420)
	for y := range 16 {
		copy(picture.Y[y*picture.YStride:], slices.Repeat([]byte{235}, 16))
	}
	for n := range frames {
		frame, err := encoder.Encode(picture, codec.VideoRequest{Aim: 1000})
		check(t, err)
		packet := vp8Packet(uint16(n), uint32(3600*n), frame.Data)
		if extension := extensions[n]; extension != nil {
			check(t, packet.SetExtension(id, extension))
		}
		check(t, track.WriteRTP(packet))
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
		got := watch(t, wire.OrientationURI, 4, map[int][]byte{1: {1}, 3: {0}})
		if !slices.Equal(got, []shown{flat, upright, upright, flat}) {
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
		got := watch(t, wire.PlayoutDelayURI, 150, map[int][]byte{
			0: bounds(400, 1000), 25: bounds(900, 100), 50: bounds(0, 0), 100: bounds(0, 5000),
		})
		for frame, want := range map[int]time.Duration{0: 400 * ms, 49: 400 * ms, 99: 0, 149: 40 * ms} {
			if got[frame].delay != want {
				t.Errorf("frame %d waited %v, want %v", frame, got[frame].delay, want)
			}
		}
	})
}

func TestASinkIsToldOfBreaksAndItsTimesCarryOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const frames = 150
		breaks, times := make(chan string, frames), make(chan time.Time, frames)
		track, _, r := connect(t, webrtc.MimeTypeVP8, sdp.ABSSendTimeURI, Sink{
			OnBreak:      func(what string) { breaks <- what },
			OnCodedFrame: func(_ CodedFrame, captured time.Time) { times <- captured },
		})
		var sent []time.Time
		sequence, timestamp := uint16(0), uint32(0)
		for n := range frames {
			switch n {
			case 30:
				time.Sleep(2 * time.Second)
			case 70:
				timestamp -= 30 * videoClockRate
			case 110:
				sequence += 1000
			}
			sequence, timestamp, sent = sequence+1, timestamp+3600, append(sent, time.Now())
			check(t, track.WriteRTP(vp8Packet(sequence, timestamp, vp8.AppendFiller(nil, 0, n == 0 || n == 110))))
			time.Sleep(40 * ms)
		}
		for n, want := range sent {
			if off := (<-times).Sub(want); off.Abs() > 2*ms {
				t.Fatalf("the time of frame %d is off by %v", n, off)
			}
		}
		for _, want := range []string{"stood still for 2s", "stepped by -30s", "jumped by 1000"} {
			if got := <-breaks; !strings.HasSuffix(got, want) {
				t.Errorf("told %q, want %q", got, want)
			}
		}
		stats := r.Stats().Video[0]
		if stats.PacketsLost != 0 {
			t.Errorf("%d packets seem lost", stats.PacketsLost)
		}
		if stats.PlayoutDelayP95 > 50*ms {
			t.Errorf("the delay seems to be %v", stats.PlayoutDelayP95)
		}
	})
}

func TestAKeyPressIsNeitherSoundNorLoss(t *testing.T) {
	played := 0
	track := &audioTrack{player: player{shared: &shared{epoch: time.Now()}}, payloadTypes: []uint8{111}}
	track.buffer = track.sync.NewAudio(opus.Codec)
	for n, payloadType := range []uint8{111, 126, 126, 111} {
		header := rtp.Header{PayloadType: payloadType, SequenceNumber: uint16(n), Timestamp: uint32(min(n, 1) * 960)}
		track.push(&rtp.Packet{Header: header, Payload: []byte{0x78, 10, 1, 0}})
	}
	for _, due := track.buffer.Pop(time.Hour); due; _, due = track.buffer.Pop(time.Hour) {
		played++
	}
	if played != 2 {
		t.Errorf("played %d packets", played)
	}
	if lost := track.snapshot().PacketsLost; lost != 0 {
		t.Errorf("%d packets seem lost", lost)
	}
}

func TestAllTracksTogetherHaveABudgetOfPixels(t *testing.T) {
	var all shared
	newTrack := func() *videoTrack { return &videoTrack{player: player{shared: &all}, unpacker: new(unpacker)} }
	tracks := []*videoTrack{newTrack(), newTrack(), newTrack()}
	for _, i := range []int{0, 1, 1} {
		if !tracks[i].reserve(codec.MaxPixels) {
			t.Fatal("two of the largest pictures do not fit")
		}
	}
	small := jitter.Frame{Frame: codec.Frame{Codec: vp8.Codec, Data: vp8.AppendFiller(nil, 100, true)}}
	small.Size, small.Key = vp8.KeyFrameSize(small.Data)
	defer tracks[2].decoder.close()
	var refusals []error
	tracks[2].sink.OnRefusal = func(reason error) { refusals = append(refusals, reason) }
	for range 2 {
		if _, err := tracks[2].decode(small); err == nil {
			t.Error("a third is decoded")
		}
	}
	if len(refusals) != 1 {
		t.Fatalf("the sink was told %v", refusals)
	}
	if !strings.Contains(refusals[0].Error(), "over the limit") {
		t.Errorf("the sink was told %v", refusals[0])
	}
	tracks[0].reserve(640 * 480)
	if shown, err := tracks[2].decode(small); shown == nil {
		t.Errorf("once there is room it gave %v", err)
	}
}

func TestAPictureThatGrowsWithNoKeyFrameMustFitTheBudget(t *testing.T) {
	track := &videoTrack{player: player{shared: &shared{pixels: maxPixels}}, unpacker: new(unpacker)}
	defer track.decoder.close()
	_, err := track.decode(jitter.Frame{Frame: codec.Frame{Codec: vp8.Codec, Data: vp8.AppendFiller(nil, 100, true)}})
	if err == nil || !strings.Contains(err.Error(), "over the limit") {
		t.Errorf("it gave %v", err)
	}
}
