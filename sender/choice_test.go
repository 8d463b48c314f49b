package sender_test

import (
	"bytes"
	"image"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

func TestEachTrackHasItsOwnCodec(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := vnettest.Hosts(t)
		a, b := connection(t, near), connection(t, far)
		s, r := sender.New(a, fixed(100_000)), receiver.New(b, nil)
		want.NoError(t, s.AddFillerWith(sender.VideoOptions{Codec: "h265,vp8"}))
		want.NoError(t, s.AddVideoWith(paint(moving), sender.VideoOptions{Codec: "h265,video/VP9,vp8"}))
		want.NoError(t, s.AddFiller())
		b.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) { _ = r.Play(track, from, receiver.Sink{}) })
		vnettest.Connect(t, a, b)
		background(t, s.Run)
		time.Sleep(300 * ms)

		received := map[uint32]string{}
		for _, video := range r.Stats().Video {
			received[video.SSRC] = video.Codec
		}
		for i, name := range []string{"H265", "VP9", "VP8"} {
			sent := s.Stats().Video[i]
			want.Equal(t, "the codec that was sent", sent.Codec, name)
			want.Equal(t, "the codec that came", received[sent.SSRC], name)
		}
	})
}

func TestAChoiceThatCannotWorkIsRefusedWithItsReason(t *testing.T) {
	lattice := sender.LatticeOptions{Shape: "2x2"}
	for reason, options := range map[string]sender.VideoOptions{
		`no codec "theora"`:         {Codec: "vp8,theora"},
		"opus is not a video codec": {Codec: "opus"},
		"no encoder for h265":       {Codec: "h265"},
		"only with VP8":             {Codec: "vp9", Lattice: lattice},
		"up to 3 temporal layers":   {TemporalLayers: 4},
		"up to 3 simulcast layers":  {Simulcast: -1},
		"lattices do not go with":   {Simulcast: 2, Lattice: lattice},
	} {
		want.Error(t, sender.New(nil, fixed(0)).AddVideoWith(nil, options), reason)
	}
}

// codedFrames returns the first of those that a receiver gets of a track.
func codedFrames(t *testing.T, options sender.VideoOptions, count int) (frames [][]byte) {
	near, far := vnettest.Hosts(t)
	a, b := connection(t, near), connection(t, far)
	s, came := sender.New(a, fixed(400_000)), make(chan []byte, 4*count)
	want.NoError(t, s.AddVideoWith(paint(moving), options))
	b.OnTrack(func(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
		keep := func(frame []byte, _ time.Time) { came <- bytes.Clone(frame) }
		_ = receiver.New(b, nil).Play(track, from, receiver.Sink{OnFrame: keep, SkipDecoding: true})
	})
	vnettest.Connect(t, a, b)
	defer background(t, s.Run)()
	for range count {
		frames = append(frames, <-came)
	}
	return frames
}

func TestTheUpperTemporalLayersOfEveryCodecCanBeDropped(t *testing.T) {
	needsSpeed(t)
	const layers, count = 3, 13
	for _, entry := range registry.Of(video).Available() {
		inBubble(t, entry.Name, func(t *testing.T) {
			frames := codedFrames(t, sender.VideoOptions{Codec: entry.Name, TemporalLayers: layers}, count)
			lastPicture := func(highest int) (last *image.YCbCr) {
				decoder := entry.Video.NewDecoder(nil)
				defer decoder.Close()
				for i, frame := range frames {
					if codec.LayerAt(i, layers) <= highest {
						decoded, err := decoder.Decode(frame)
						want.NoError(t, err)
						last = picture.Copy(last, decoded)
					}
				}
				return last
			}
			whole := lastPicture(layers - 1)
			want.True(t, "half of the frames end in the same picture", slices.Equal(lastPicture(1).Y, whole.Y))
			want.True(t, "a quarter of them do", slices.Equal(lastPicture(0).Y, whole.Y))
		})
	}
}

// A Pion peer with its defaults knows each layer, and each layer's retransmissions, only by header extensions.
func TestAPlainPionPeerGetsEachSimulcastLayerAndItsRepairs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := vnettest.Hosts(t)
		engine := &webrtc.MediaEngine{}
		want.NoError(t, engine.RegisterDefaultCodecs())
		want.NoError(t, webrtc.ConfigureSimulcastExtensionHeaders(engine))
		a := vnettest.NewPeerConnection(t, near, api(engine, new(interceptor.Registry))...)
		b := vnettest.NewPeerConnection(t, far)
		s, repaired := sender.New(a, fixed(2_500_000)), make(chan string, 3)
		s.AnswerNACKs()
		want.NoError(t, s.AddFillerWith(sender.VideoOptions{Simulcast: 3}))
		b.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
			for {
				packet, attributes, err := track.ReadRTP()
				if err != nil {
					return
				}
				if attributes.Get(webrtc.AttributeRtxSsrc) != nil {
					repaired <- track.RID()
					return
				}
				pairs := []rtcp.NackPair{{PacketID: packet.SequenceNumber}}
				_ = b.WriteRTCP([]rtcp.Packet{&rtcp.TransportLayerNack{MediaSSRC: packet.SSRC, Nacks: pairs}})
			}
		})
		vnettest.Connect(t, a, b)
		background(t, s.Run)
		time.Sleep(time.Second)

		var rids []string
		for len(repaired) > 0 {
			rids = append(rids, <-repaired)
		}
		slices.Sort(rids)
		want.Equal(t, "the layers that were repaired", strings.Join(rids, ""), "fhq")
		var total int
		for _, layer := range s.Stats().Video {
			total += 8 * layer.BytesSent
		}
		want.Between(t, "their bits in a second", total, 2_200_000, 2_600_000)
	})
}
