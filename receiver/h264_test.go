package receiver

import (
	"image"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec/h264"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// brightening returns the frames of a clip that grows brighter, with a pyramid of three B-frames between others.
func brightening(t *testing.T) (frames [][]byte) {
	const delimiter = 9
	stream, err := exec.Command("ffmpeg", strings.Fields("-f lavfi -i nullsrc=s=32x32,geq=30+N:128:128 -frames 161 "+
		"-c:v libx264 -qp 5 -x264-params aud=1:bframes=3:b-adapt=0:scenecut=0 -f h264 -")...).Output()
	check(t, err)
	for unit := range nal.Units(stream) {
		if unit[0] == delimiter {
			frames = append(frames, nil)
		}
		frames[len(frames)-1] = nal.Append(frames[len(frames)-1], unit)
	}
	return frames
}

func TestBFramesAreShownEvenlyAndInOrderAndRecordedWithTheirOwnTimes(t *testing.T) {
	if !h264.Codec.Available {
		t.Skip("it needs " + h264.Codec.Needs)
	}
	const interval = 40 * ms
	frames := brightening(t)
	// position returns that among the pictures of a frame, in the order 0, 4, 2, 1, 3, 8.
	position := func(n int) int { return n + []int{-1, 3, 0, -2}[n%4]*min(n, 1) }
	synctest.Test(t, func(t *testing.T) {
		type sight struct {
			luma byte
			at   time.Time
		}
		sights, times := make(chan sight, len(frames)), make(chan time.Time, len(frames))
		track, _, _ := connect(t, webrtc.MimeTypeH264, wire.OrientationURI, Sink{
			OnPicture: func(p *image.YCbCr, _ time.Time) { sights <- sight{p.Y[0], time.Now()} },
			OnFrame:   func(_ []byte, captured time.Time) { times <- captured },
		})
		packetizer := rtp.NewPacketizer(1200, 0, 0, new(codecs.H264Payloader), rtp.NewFixedSequencer(1), videoClockRate)
		for n, frame := range frames {
			for _, packet := range packetizer.Packetize(frame, 0) {
				packet.Timestamp = uint32(3600 * position(n))
				check(t, track.WriteRTP(packet))
			}
			time.Sleep(interval)
		}
		time.Sleep(time.Second)

		want.Equal(t, "frames for a recording", len(times), len(frames))
		first := <-times
		for n := 1; len(times) > 0; n++ {
			want.Equal(t, "a frame's time", (<-times).Sub(first), interval*time.Duration(position(n)))
		}
		var seen []sight
		for len(sights) > 0 {
			seen = append(seen, <-sights)
		}
		want.AtLeast(t, "pictures shown", len(seen), len(frames)-10)
		want.True(t, "they brighten", slices.IsSortedFunc(seen, func(a, b sight) int { return int(a.luma) - int(b.luma) }))
		for i := len(seen) / 2; i < len(seen); i++ {
			want.Between(t, "the time between two", seen[i].at.Sub(seen[i-1].at), interval*3/4, interval*5/4)
		}
	})
}
