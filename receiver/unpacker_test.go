package receiver

import (
	"image"
	"math"
	"slices"
	"testing"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/stream/lattice"
)

// fullUnpacker has all the payload types and extensions that it can read.
func fullUnpacker() *unpacker {
	codec := func(payloadType webrtc.PayloadType, mimeType, format string) webrtc.RTPCodecParameters {
		capability := webrtc.RTPCodecCapability{MimeType: mimeType, SDPFmtpLine: format}
		return webrtc.RTPCodecParameters{PayloadType: payloadType, RTPCodecCapability: capability}
	}
	return newUnpacker(webrtc.RTPParameters{
		Codecs: []webrtc.RTPCodecParameters{
			codec(96, webrtc.MimeTypeVP8, ""), codec(97, webrtc.MimeTypeRTX, "apt=96;rtx-time=3000"),
			codec(116, fec.MimeTypeRED, ""), codec(118, webrtc.MimeTypeUlpFEC, ""),
		},
		HeaderExtensions: []webrtc.RTPHeaderExtensionParameter{
			{URI: wire.PlayoutDelayURI, ID: 1},
			{URI: wire.OrientationURI, ID: 2},
			{URI: sdp.ABSSendTimeURI, ID: 3},
			{URI: FastJoinURI, ID: 4},
			{URI: LatticeURI, ID: 5},
		},
	})
}

func TestARetransmissionIsReadByItsOwnPayloadType(t *testing.T) {
	raw, err := rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 116}, Payload: []byte("\x00middle")}.Marshal()
	check(t, err)
	got := fullUnpacker().unpack(nil, 0, raw, interceptor.Attributes{webrtc.AttributeRtxPayloadType: uint8(97)})
	if len(got) != 1 {
		t.Fatalf("got %+v", got)
	}
	if string(got[0].Payload) != "middle" {
		t.Errorf("its payload is %q", got[0].Payload)
	}
	if !got[0].Header.Auxiliary {
		t.Error("it passes for a first sending")
	}
}

func TestPacketsWithBadSideInformationAreDroppedAndCounted(t *testing.T) {
	track := &videoTrack{player: player{shared: &shared{}}, unpacker: fullUnpacker()}
	track.buffer = track.sync.NewVideo(jitter.VideoConfig{ClockRate: videoClockRate})
	side := lattice.Side{Shape: lattice.TwoByOne, Size: image.Pt(32, 16), References: vp8.References{To: vp8.Last}}
	for n, extension := range [][]byte{{2}, lattice.Continued, side.Append(nil)[:9], side.Append(nil)} {
		packet := vp8Packet(uint16(n), 0, vp8.AppendFiller(nil, 0, true))
		check(t, packet.SetExtension(5, extension))
		raw, err := packet.Marshal()
		check(t, err)
		track.push(track.unpacker.unpack(nil, 0, raw, nil))
	}
	if track.stats.SideInfoDropped != 3 {
		t.Errorf("dropped %d", track.stats.SideInfoDropped)
	}
	frame, _ := track.buffer.Pop(math.MaxInt64)
	if parts, _ := frame.Extra.([]lattice.Part); len(parts) != 1 {
		t.Errorf("played %+v", frame)
	}
	if _, more := track.buffer.Next(); more {
		t.Error("another frame is waiting")
	}
}

func FuzzUnpacker(f *testing.F) {
	f.Add(
		[]byte("\x90\x74\x00\x01\x00\x00\x00\x00\x00\x00\x00\x07\xbe\xde\x00\x01\x12\x00\x10\x02\x60\x90\x80\x05key"),
		[]byte("\x80\x74\x00\x03\x00\x00\x00\x00\x00\x00\x00\x07\x76\x00\x00\x00\x01\x00\x00\x00\x00\x00\x0d"+
			"\x00\x02\xc0\x00ab"),
	)
	f.Fuzz(func(t *testing.T, first, second []byte) {
		u := fullUnpacker()
		for _, p := range u.unpack(u.unpack(nil, 0, slices.Clone(first), nil), 0, slices.Clone(second), nil) {
			if len(p.Payload) > max(len(first), len(second)) {
				t.Fatalf("a payload of %d bytes", len(p.Payload))
			}
			if p.bounds != nil && p.bounds.Least > p.bounds.Most {
				t.Fatalf("bounds of %+v", p.bounds)
			}
		}
	})
}
