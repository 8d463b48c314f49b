package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"mime/multipart"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"
)

const (
	rawVideo    = "-f rawvideo -pix_fmt yuv420p -s 640x360 -r 30"
	pictureSize = 640 * 360 * 3 / 2
	frameTime   = time.Second / 30
)

// h264 is the constrained baseline profile, which every browser decodes.
var h264 = webrtc.RTPCodecCapability{
	MimeType: webrtc.MimeTypeH264, SDPFmtpLine: "packetization-mode=1;profile-level-id=42e01f",
}

// process is a running ffmpeg.
type process struct {
	command *exec.Cmd
	input   io.WriteCloser
	output  io.Reader
}

func start(ctx context.Context, arguments []string) (*process, error) {
	command := exec.CommandContext(ctx, "ffmpeg", append([]string{"-v", "error"}, arguments...)...)
	command.Stderr = os.Stderr
	input, inputErr := command.StdinPipe()
	output, outputErr := command.StdoutPipe()
	return &process{command, input, output}, errors.Join(inputErr, outputErr, command.Start())
}

func (p *process) stop() {
	_ = p.command.Process.Kill() // it may have ended already
	_ = p.command.Wait()
}

func startCamera(ctx context.Context, input []string) (*process, error) {
	return start(ctx, slices.Concat(input, strings.Fields(rawVideo+" -")))
}

// encoder writes H.264 to a track.
type encoder struct {
	track   *webrtc.TrackLocalStaticSample
	bitrate int
	ffmpeg  *process
	sending sync.WaitGroup
}

func (e *encoder) encode(ctx context.Context, picture []byte, bitrate int) error {
	if bitrate != e.bitrate {
		log.Printf("encoding at %d kbit/s", bitrate/1000)
		e.stop()
		// A small buffer keeps key frames small. The format mpjpeg marks a frame's end, which bare H.264 does not.
		ffmpeg, err := start(ctx, strings.Fields(fmt.Sprintf("-probesize 32 %s -i - "+
			"-c:v libx264 -preset ultrafast -tune zerolatency -profile:v baseline -g 60 "+
			"-b:v %d -maxrate %[2]d -bufsize %d -f mpjpeg -", rawVideo, bitrate, bitrate/5)))
		if err != nil {
			return err
		}
		e.ffmpeg, e.bitrate = ffmpeg, bitrate
		e.sending.Go(e.send)
	}
	_, err := e.ffmpeg.input.Write(picture)
	return err
}

func (e *encoder) send() {
	parts := multipart.NewReader(e.ffmpeg.output, "ffmpeg")
	for part, err := parts.NextPart(); err == nil; part, err = parts.NextPart() {
		if frame, err := io.ReadAll(part); err == nil {
			_ = e.track.WriteSample(media.Sample{Data: frame, Duration: frameTime}) // it fails only as the call ends
		}
	}
}

// stop first sends the pictures that ffmpeg still has.
func (e *encoder) stop() {
	if e.ffmpeg != nil {
		e.ffmpeg.input.Close()
		e.sending.Wait()
		e.ffmpeg.stop()
		e.ffmpeg = nil
	}
}
