package source

import (
	"bytes"
	"image"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

func TestVideoEchoCopiesTheNewestPicture(t *testing.T) {
	echo := NewVideoEcho()
	written := &image.YCbCr{
		Y: []byte{1, 2, 3, 0, 0, 4, 5, 6, 0, 0, 7, 8, 9}, YStride: 5,
		Cb: []byte{10, 11, 0, 12, 13}, Cr: []byte{14, 15, 0, 16, 17}, CStride: 3,
		SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: image.Rect(0, 0, 3, 3),
	}
	echo.WritePicture(picture.Reuse(nil, image.Pt(8, 8)))
	echo.WritePicture(written)
	clear(written.Y)
	picture, _, err := echo.ReadPicture(t.Context())
	check(t, err)
	for range 3 { // none of which may touch the picture that the reader holds
		echo.WritePicture(written)
	}
	want := []byte{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17}
	if got := planes(picture); !bytes.Equal(got, want) {
		t.Errorf("got %v", got)
	}
	expectEqual(t, "the size", picture.Rect, written.Rect)
}

func TestVideoEchoWaitsForAPictureOrClose(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		echo, start := NewVideoEcho(), time.Now()
		time.AfterFunc(time.Second, func() { echo.WritePicture(picture.Reuse(nil, image.Pt(2, 2))) })
		time.AfterFunc(time.Minute, func() { echo.Close() })
		if _, captured := readFrame(t, echo); captured.Sub(start) != time.Second {
			t.Errorf("captured at %v", captured.Sub(start))
		}
		expectEnd(t, echo)
	})
}

func TestAudioEchoKeepsTheNewestSoundThenFallsSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const kept = codec.SampleRate / 5
		echo, written, start := NewAudioEcho(), ramp(3*kept), time.Now()
		for packet := range slices.Chunk(written, codec.PacketSamples) {
			echo.WriteSamples(codec.Stereo.Append(nil, packet, codec.Mono))
		}
		if got, _ := readSamples(t, echo, kept); !slices.Equal(got, written[2*kept:]) {
			t.Errorf("the queue begins at sample %d", got[0])
		}
		echo.WriteSamples([]int16{6, 8})
		samples := []int16{1, 1, 1}
		_, err := echo.ReadSamples(t.Context(), samples)
		check(t, err)
		expectEqual(t, "the sound", [3]int16(samples), [3]int16{7, 0, 0})
		expectEqual(t, "the time of the read", time.Since(start), 200*time.Millisecond)
	})
}

func TestAudioEchoCatchesUpAfterABurst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		echo, samples := NewAudioEcho(), make([]int16, codec.PacketSamples)
		echo.WriteSamples(make([]int16, 8*packetSize))
		for packet := range int16(150) {
			echo.WriteSamples(slices.Repeat([]int16{packet}, packetSize))
			_, err := echo.ReadSamples(t.Context(), samples)
			check(t, err)
			if packet > 110 && samples[0] != packet {
				t.Fatalf("packet %d came back as %d went in", samples[0], packet)
			}
		}
	})
}
