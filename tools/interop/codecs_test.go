//go:build interop

package interop

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// relayEach publishes a stream in each of some lists of codecs, all at once, and returns what their viewers got.
func relayEach(t *testing.T, lists []string, flags ...string) map[string]report.Call {
	url, _ := startMediaMTX(t)
	viewers := map[string]func() report.Call{}
	for _, list := range lists {
		stream := url + strings.ReplaceAll(list, ",", "-")
		call(t, stream+"/whip", append(flags, "--send-only", "--max-bitrate", "400k", "--codec", list)...)
		viewers[list] = view(t, stream, "5s") // of which two may pass before MediaMTX asks for a key frame
	}
	viewed := map[string]report.Call{}
	for list, viewer := range viewers {
		viewed[list] = viewer()
	}
	return viewed
}

func TestMediaMTXShowsEachCodec(t *testing.T) {
	small := calltest.Y4M(t, 30, calltest.Camera())
	for list, viewed := range relayEach(t, []string{"H264,PCMU", "VP9,PCMA", "AV1,opus"}, "--video", small) {
		video, sound := firstVideo(t, viewed), firstSound(t, viewed)
		want.Equal(t, "the codecs", video.Codec+","+sound.Codec, list)
		atLeast(t, "frames decoded of "+video.Codec, video.FramesDecoded-video.FramesUndecoded, 15)
		atLeast(t, "the energy of "+sound.Codec, sound.TotalAudioEnergy, 1e-3)
	}
}

func TestMediaMTXForwardsFillerInEachCodec(t *testing.T) {
	names := []string{"VP8", "VP9", "H264", "AV1", "H265"}
	for name, viewed := range relayEach(t, names, "--video", "filler", "--audio", "none") {
		video := firstVideo(t, viewed)
		want.Equal(t, "the codec", video.Codec, name)
		atLeast(t, "frames of "+name, video.FramesDecoded, 30)
		atLeast(t, "bytes of "+name, video.BytesReceived, 50_000) // so the padding was forwarded too
	}
}

func TestMediaMTXTakesSimulcast(t *testing.T) {
	url, _ := startMediaMTX(t)
	viewer := view(t, url, "4s")
	publisher := call(t, url+"/whip", "--send-only", "--audio", "none", "--duration", "7s",
		"--simulcast", "3", "--temporal-layers", "3", "--start-bitrate", "1M", "--max-bitrate", "1M")
	atLeast(t, "frames viewed", firstVideo(t, viewer()).FramesDecoded, 15)
	layers := publisher().Sent.Video
	want.Len(t, "layers", layers, 3)
	for _, layer := range layers {
		atLeast(t, "frames of "+layer.RID, layer.FramesEncoded, 60)
	}
}

// Neither of these cameras can be decoded: one is H.265, and the other in a profile beyond OpenH264.
func TestMediaMTXShowsACameraWhoseRecordingDecodes(t *testing.T) {
	url, rtspURL := startMediaMTX(t)
	viewers, folder := map[string]func() report.Call{}, t.TempDir()
	for name, encoders := range map[string]string{
		"H264": "-c:v libx264 -profile:v high422 -pix_fmt yuv422p -bf 0 -c:a pcm_alaw",
		"H265": "-c:v libx265 -x265-params log-level=error -pix_fmt yuv420p -c:a pcm_mulaw",
	} {
		start(t, "ffmpeg", strings.Fields("-v error -re -f lavfi -i testsrc2=size=320x240:rate=30 -re -f lavfi -i sine "+
			encoders+" -preset veryfast -tune zerolatency -g 30 -ar 8000 -f rtsp -rtsp_transport tcp "+rtspURL+name)...)
		viewers[name] = view(t, url+name, "4s", "--record", filepath.Join(folder, name+".mkv"),
			"--expect", "frame_width==320", "--expect", "frames_undecoded>=30")
	}
	for name, viewer := range viewers {
		viewed := viewer()
		want.Equal(t, "the codec", firstVideo(t, viewed).Codec, name)
		atLeast(t, "the sound's energy", firstSound(t, viewed).TotalAudioEnergy, 1e-3)
		atLeast(t, "frames in the file of "+name, decodedFrames(t, filepath.Join(folder, name+".mkv"), "320x240"), 30)
	}
}

// decodedFrames counts a file's pictures of a size. Any complaint of the decoder's fails the test.
func decodedFrames(t *testing.T, path, size string) int {
	t.Helper()
	var complaints strings.Builder
	probe := exec.Command("ffprobe", "-v", "error", "-select_streams", "v", "-show_entries", "frame=width,height",
		"-of", "csv=s=x", path)
	probe.Stderr = &complaints
	frames, err := probe.Output()
	want.Equal(t, "ffprobe's complaints", complaints.String(), "")
	want.NoError(t, err)
	return strings.Count(string(frames), size)
}
