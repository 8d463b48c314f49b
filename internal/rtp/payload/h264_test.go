package payload_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp/codecs"
	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/h264"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// Units of a stream, as far as a depacketizer reads them. All IDs are 0, but for that of h264OtherPPS.
const (
	h264SPS, h264NewSPS    = "\x67\x42\xe0\x1f\x80", "\x67\x42\xe0\x28\x80"
	h264PPS, h264OtherPPS  = "\x68\xce", "\x68\x53"
	h264AUD, h264SEI       = "\x09\x10", "\x06\x05\x01\x80"
	h264IDR, h264LaterIDR  = "\x65\x88\x84", "\x65\x42\x21"
	h264Slice, h264BadType = "\x41\x9a\x20", "\x19\x00\x00"
)

func stapA(units ...string) string {
	packet := "\x78"
	for _, unit := range units {
		packet += string([]byte{0, byte(len(unit))}) + unit
	}
	return packet
}

func byteStream(units ...string) (stream []byte) {
	for _, unit := range units {
		stream = nal.Append(stream, []byte(unit))
	}
	return stream
}

func joinH264[T string | []byte](t testing.TB, d payload.Depacketizer, packets ...T) string {
	t.Helper()
	var pieces [][]byte
	for _, packet := range packets {
		piece, err := d.Depacketize([]byte(packet), false)
		want.NoError(t, err)
		pieces = append(pieces, piece.Data)
	}
	return fmt.Sprintf("%x", d.Join(pieces))
}

func TestH264PiecesSayWhereAPictureBegins(t *testing.T) {
	for packet, kind := range map[string]string{
		h264SPS: "metadata", h264AUD: "metadata", stapA(h264SPS, h264PPS) + "\x00\x00": "metadata",
		"\x1c\x86\x05": "metadata",
		h264IDR:        "key", stapA(h264AUD, h264SPS, h264PPS, h264SEI, h264IDR, h264LaterIDR): "key", "\x7c\x85\x88": "key",
		h264Slice: "first", stapA(h264SPS, h264PPS, h264Slice): "first",
		h264LaterIDR: "later", stapA(h264LaterIDR, h264SEI): "later", "\x7c\x45\x88": "later",
	} {
		piece, err := payload.H264.NewDepacketizer(nil).Depacketize([]byte(packet), false)
		want.NoError(t, err)
		got := [3]bool{piece.Metadata, piece.First, piece.Key}
		wanted := [3]bool{kind == "metadata", kind == "key" || kind == "first", kind == "key"}
		want.Equal(t, fmt.Sprintf("%x", packet), got, wanted)
	}
	_, err := payload.H264.NewDepacketizer(nil).Depacketize([]byte(h264BadType), false)
	want.Error(t, err, "interleaved")
}

func TestAnH264KeyFrameGetsItsParameterSetsWhereverTheyCame(t *testing.T) {
	encode := base64.StdEncoding.EncodeToString
	sprop := "sprop-parameter-sets=" + encode([]byte(h264SPS)) + "," + encode([]byte(h264PPS))
	for name, c := range map[string]struct {
		line            string
		before, packets []string
		units           []string
	}{
		"in the frame": {
			packets: []string{h264AUD, h264SEI, stapA(h264SPS, h264PPS), h264IDR, h264LaterIDR},
			units:   []string{h264SPS, h264PPS, h264SEI, h264IDR, h264LaterIDR},
		},
		"in fragments": {
			packets: []string{"\x7c\x87" + h264SPS[1:3], "\x7c\x47" + h264SPS[3:], h264PPS, "\x1c\x46lost start", h264IDR},
			units:   []string{h264SPS, h264PPS, h264IDR},
		},
		"long before": {
			before: []string{h264PPS, h264SPS, h264OtherPPS}, packets: []string{h264IDR},
			units: []string{h264SPS, h264PPS, h264OtherPPS, h264IDR},
		},
		"in the SDP":   {line: sprop, packets: []string{h264IDR}, units: []string{h264SPS, h264PPS, h264IDR}},
		"anew":         {line: sprop, packets: []string{h264NewSPS, h264IDR}, units: []string{h264NewSPS, h264PPS, h264IDR}},
		"no key frame": {line: sprop, packets: []string{h264PPS, h264Slice}, units: []string{h264PPS, h264Slice}},
	} {
		d := payload.H264.NewDepacketizer(codec.ParseParameters(c.line))
		for _, packet := range c.before {
			_, _ = d.Depacketize([]byte(packet), true)
		}
		want.Equal(t, name, joinH264(t, d, c.packets...), fmt.Sprintf("%x", byteStream(c.units...)))
	}
}

func TestH264FramesPassBetweenOurFormatAndPions(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		units := []string{h264SPS, h264PPS}
		for i, size := range rapid.SliceOfN(rapid.IntRange(0, 4000), 1, 4).Draw(r, "slices") {
			units = append(units, []string{h264IDR, h264LaterIDR}[min(i, 1)]+string(bytes.Repeat([]byte{byte(1 + i)}, size)))
		}
		frame, most := byteStream(units...), rapid.IntRange(100, 1200).Draw(r, "most")
		count := rapid.IntRange(1, 1+len(frame)/100).Draw(r, "count")
		packets := payload.H264.NewPacketizer(nil).Packetize(codec.Frame{Data: frame}, count, most)
		want.AtLeast(t, "packets", len(packets), count)
		var pions codecs.H264Packet
		var read []byte
		for _, packet := range packets {
			want.AtMost(t, "a packet", len(packet), most)
			data, err := pions.Unmarshal(packet)
			want.NoError(t, err)
			read = append(read, data...)
		}
		want.True(t, "Pion reads ours", bytes.Equal(read, frame))
		joined := joinH264(t, payload.H264.NewDepacketizer(nil), new(codecs.H264Payloader).Payload(uint16(most), frame)...)
		want.True(t, "we read Pion's", joined == fmt.Sprintf("%x", frame))
	})
}

func TestInModeZeroH264FillerComesInWholeUnits(t *testing.T) {
	p := payload.H264.NewPacketizer(codec.ParseParameters("profile-level-id=42e01f"))
	packets := p.Packetize(codec.Frame{Data: h264.AppendFiller(nil, 5000, true)}, 1, 1000)
	for _, packet := range packets {
		want.AtMost(t, "the packet's type", packet[0]&0x1f, 23)
		want.AtMost(t, "the packet", len(packet), 1000)
	}
	want.Between(t, "all their bytes", len(slices.Concat(packets...)), 4950, 5000)
}

func FuzzH264(f *testing.F) {
	f.Add("Z0LgH4A=,aM4=", []byte(stapA(h264SPS, h264PPS)), []byte("\x7c\x85\x88\x84"))
	f.Fuzz(func(t *testing.T, sprop string, first, second []byte) {
		d := payload.H264.NewDepacketizer(codec.Parameters{"sprop-parameter-sets": sprop})
		var pieces [][]byte
		for _, packet := range [][]byte{first, second, first} {
			if piece, err := d.Depacketize(packet, true); err == nil {
				pieces = append(pieces, piece.Data)
			}
		}
		for _, mode := range []string{"0", "1"} {
			p := payload.H264.NewPacketizer(codec.Parameters{"packetization-mode": mode})
			for _, packet := range p.Packetize(codec.Frame{Data: d.Join(pieces)}, 2, 20) {
				want.Between(t, "a packet", len(packet), 1, 20)
			}
		}
	})
}
