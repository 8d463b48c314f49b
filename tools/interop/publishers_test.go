//go:build interop

package interop

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// x264 makes three seconds of 720p in the High profile, as a streaming program does. WebRTC has no B-frames.
const x264 = "-c:v libx264 -preset veryfast -tune zerolatency -profile:v high -pix_fmt yuv420p -b:v 2M -g 60 -t 3"

const hdPattern = "-f lavfi -i testsrc2=size=1280x720:rate=30"

// record starts a server. Its result waits for a call to end, and returns that with the 720p frames of its file.
func record(t *testing.T, file string) (url string, result func() (report.Call, int)) {
	address, path := freeAddress(t), filepath.Join(t.TempDir(), file)
	server, figures := startVtpeer(t, "serve", "--listen", address, "--ice-ip", "127.0.0.1", "--record", path)
	server.waitFor("in a browser")
	return "http://" + address + "/whip", func() (report.Call, int) {
		server.waitFor("ended")
		server.interrupt()
		return figures(), decodedFrames(t, path, "1280x720")
	}
}

func TestFFmpegPublishesIntoARecording(t *testing.T) {
	program, err := exec.LookPath(os.Getenv("WHIP_FFMPEG"))
	if err != nil {
		t.Skipf("ffmpeg 8 is not installed: %v", err)
	}
	url, result := record(t, "ffmpeg.mp4")
	start(t, program, strings.Fields("-re "+hdPattern+" -re -f lavfi -i sine "+x264+
		" -c:a libopus -ar 48000 -ac 2 -f whip "+url)...).wait()
	received, recorded := result()
	video := firstVideo(t, received)
	want.Equal(t, "the codec", video.Codec, "H264")
	// On a busy machine ffmpeg falls behind, and its last frames are still in the jitter buffer when it hangs up.
	atLeast(t, "frames decoded", video.FramesDecoded-video.FramesUndecoded, 45)
	atLeast(t, "frames in the file", recorded, video.FramesDecoded)
	atLeast(t, "the sound's energy", firstSound(t, received).TotalAudioEnergy, 1e-3)
}

// obsOffer has the shape of libdatachannel's, which OBS uses: ICE and DTLS at the session level, no candidates, no
// header extensions and no RTX. It claims Constrained Baseline, whatever profile the encoder is set to.
const obsOffer = `v=0
o=rtc 1 0 IN IP4 127.0.0.1
s=-
t=0 0
a=group:BUNDLE 0 1
a=group:LS 0 1
a=msid-semantic:WMS *
a=setup:actpass
a=ice-options:ice2,trickle
%s
m=audio 9 UDP/TLS/RTP/SAVPF 111
c=IN IP4 0.0.0.0
a=mid:0
a=sendonly
a=ssrc:5000 cname:obs
a=ssrc:5000 msid:stream stream-audio
a=msid:stream stream-audio
a=rtcp-mux
a=rtpmap:111 OPUS/48000/2
a=fmtp:111 minptime=10;maxaveragebitrate=96000;stereo=1;sprop-stereo=1;useinbandfec=1
m=video 9 UDP/TLS/RTP/SAVPF 96
c=IN IP4 0.0.0.0
a=mid:1
a=sendonly
a=ssrc:%[2]d cname:obs
a=ssrc:%[2]d msid:stream stream-video
a=msid:stream stream-video
a=rtcp-mux
a=rtpmap:96 H264/90000
a=rtcp-fb:96 nack
a=rtcp-fb:96 nack pli
a=rtcp-fb:96 goog-remb
a=fmtp:96 profile-level-id=42e01f;packetization-mode=1;level-asymmetry-allowed=1
`

// publishLikeOBS connects a Pion peer under OBS's offer, and returns its video track.
func publishLikeOBS(t *testing.T, url string) (*webrtc.PeerConnection, *webrtc.TrackLocalStaticSample) {
	var settings webrtc.SettingEngine
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetIPFilter(net.IP.IsLoopback)
	connection, err := webrtc.NewAPI(webrtc.WithSettingEngine(settings)).NewPeerConnection(webrtc.Configuration{})
	want.NoError(t, err)
	t.Cleanup(func() { connection.Close() })
	var track *webrtc.TrackLocalStaticSample
	var out *webrtc.RTPSender
	for _, mimeType := range []string{webrtc.MimeTypeOpus, webrtc.MimeTypeH264} {
		track, err = webrtc.NewTrackLocalStaticSample(webrtc.RTPCodecCapability{MimeType: mimeType}, mimeType, "stream")
		want.NoError(t, err)
		out, err = connection.AddTrack(track)
		want.NoError(t, err)
	}
	own, err := connection.CreateOffer(nil)
	want.NoError(t, err)
	want.NoError(t, connection.SetLocalDescription(own))

	keys := regexp.MustCompile(`a=(fingerprint|ice-ufrag|ice-pwd):[^\r]*`).FindAllString(own.SDP, 3)
	offer := fmt.Sprintf(obsOffer, strings.Join(keys, "\n"), out.GetParameters().Encodings[0].SSRC)
	response, err := http.Post(url, "application/sdp", strings.NewReader(strings.ReplaceAll(offer, "\n", "\r\n")))
	want.NoError(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	want.NoError(t, err)
	want.Contains(t, string(answer), "SAVPF 96\r\n", "packetization-mode=1", "profile-level-id=42e0", "a=recvonly")
	want.NoError(t, connection.SetRemoteDescription(
		webrtc.SessionDescription{Type: webrtc.SDPTypeAnswer, SDP: string(answer)}))
	calltest.Eventually(t, "the publisher connects", func() bool {
		return connection.ConnectionState() == webrtc.PeerConnectionStateConnected
	})
	return connection, track
}

func TestAnOfferLikeOBSsIsTakenAndRecorded(t *testing.T) {
	const delimiter, interval = "\x00\x00\x00\x01\x09", time.Second / 30
	stream, err := exec.Command("ffmpeg", strings.Fields(hdPattern+" "+x264+" -aud 1 -f h264 -")...).Output()
	want.NoError(t, err)
	url, result := record(t, "obs.mkv")
	connection, track := publishLikeOBS(t, url)
	for _, frame := range bytes.Split(stream, []byte(delimiter))[1:] {
		time.Sleep(interval)
		want.NoError(t, track.WriteSample(media.Sample{Data: append([]byte(delimiter), frame...), Duration: interval}))
	}
	want.NoError(t, connection.Close())
	received, recorded := result()
	video := firstVideo(t, received)
	atLeast(t, "frames decoded", video.FramesDecoded-video.FramesUndecoded, 75)
	atLeast(t, "frames in the file", recorded, 75)
}
