package sender_test

import (
	"hash/crc32"
	"image"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp/codecs"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/internal/video/picture"
	"github.com/vtpeer/vtpeer/sender"
)

func checksum(p *image.YCbCr) uint32 {
	p = picture.Copy(nil, p)
	return crc32.ChecksumIEEE(slices.Concat(p.Y, p.Cb, p.Cr))
}

// pictures returns the checksums of what a decoder shows that has had every packet.
func (s tapped) pictures(t *testing.T) (checksums []uint32) {
	var decoder vp8.Decoder
	defer decoder.Close()
	var frame []byte
	for _, p := range s.packets {
		data, err := new(codecs.VP8Packet).Unmarshal(p.Payload)
		want.NoError(t, err)
		frame = append(frame, data...)
		if p.Marker {
			decoded, err := decoder.Decode(frame)
			want.NoError(t, err)
			checksums, frame = append(checksums, checksum(decoded)), nil
		}
	}
	return checksums
}

func TestAReceiverThatLosesFramesShowsOnlyTruePictures(t *testing.T) {
	needsSpeed(t)
	synctest.Test(t, func(t *testing.T) {
		l := newLine(t, "rate=600k,delay=20ms,send.loss=4%", []string{sender.DependencyDescriptorURI})
		shown := make(chan uint32, 1000)
		l.sink.OnPicture = func(p *image.YCbCr, _ time.Time) { shown <- checksum(p) }
		want.NoError(t, l.AddVideo(paint(moving)))
		stop := l.start(t)
		time.Sleep(4 * time.Second)
		stop()
		time.Sleep(time.Second)

		lossless := l.stream(0).pictures(t)
		want.AtLeast(t, "recovery frames", l.Stats().Video[0].RecoveryFramesEncoded, 4)
		want.Between(t, "pictures shown", len(shown), len(lossless)/3, len(lossless)-4)
		for range len(shown) {
			want.True(t, "a decoder with no loss shows the same picture", slices.Contains(lossless, <-shown))
		}
	})
}
