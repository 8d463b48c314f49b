//go:build linux

package main

import (
	"bufio"
	"bytes"
	"fmt"
	"image"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/mediaio/ivf"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// A room's viewer joins at each multiple of roomJoinEvery frames, and is followed until the next.
const roomJoinEvery = 60

// roomJoins sets a join picture that a room would make against a key frame that it asks of the publisher.
func (b *bench) roomJoins() {
	pictures := b.pictures()
	header("vtpeer publishes, and is asked for", "kbit/s", "PSNR at once, dB", "10 frames on", "59 frames on", "Mean")
	frames, decoded := publish(pictures, false)
	printJoins("Nothing", frames, pictures, decoded)
	keyFrames, keyDecoded := publish(pictures, true)
	printJoins("Key frames", keyFrames, pictures, keyDecoded)
	printJoins("Nothing: a joiner", frames, pictures, joined(frames))

	fmt.Println()
	header("Chromium publishes", "kbit/s", "Against the others' at once, dB", "10 frames on", "59 frames on", "Mean")
	receiver := serveCommand("none") + " --record $RIG_OUT/received.ivf"
	run := b.repeat("room-joins", "custom", "chrome", receiver, "-steps", "0:1200", "-for", "12s")[0]
	frames = readIVF(filepath.Join(run.folder, "received.ivf"))
	began := time.Now()
	decoded = decodeAll(frames)
	load := time.Since(began).Seconds() / (time.Duration(len(frames)) * frameTime).Seconds()
	printJoins("A joiner", frames, decoded, joined(frames))
	fmt.Printf("\nDecoding it takes %.1f%% of a core.\n", 100*load)
}

// publish codes a clip as a call does at 1 Mbit/s.
func publish(pictures []*image.YCbCr, asked bool) (frames [][]byte, decoded []*image.YCbCr) {
	var encoder vp8.Encoder
	defer encoder.Close()
	for i, p := range pictures {
		request := codec.VideoRequest{Aim: bitrate.Mbps.Bytes(frameTime), Key: asked && i%roomJoinEvery == 0}
		frames = append(frames, bytes.Clone(must(encoder.Encode(p, request)).Data))
		decoded = append(decoded, picture.Copy(nil, encoder.Decoded()))
	}
	return frames, decoded
}

func decodeAll(frames [][]byte) (decoded []*image.YCbCr) {
	var decoder vp8.Decoder
	defer decoder.Close()
	for _, frame := range frames {
		decoded = append(decoded, picture.Copy(nil, must(decoder.Decode(frame))))
	}
	return decoded
}

// joined returns what viewers see who join on a picture that is coded from the decoded stream.
func joined(frames [][]byte) []*image.YCbCr {
	const quantizer = 24 // about that of a channel's join pictures
	var encoder vp8.Encoder
	defer encoder.Close()
	spliced := append([][]byte(nil), frames...)
	for i, p := range decodeAll(frames) {
		if i > 0 && i%roomJoinEvery == 0 {
			spliced[i] = bytes.Clone(must(encoder.EncodeAt(p, quantizer, vp8.References{})))
		}
	}
	var decoder vp8.Decoder
	defer decoder.Close()
	seen := make([]*image.YCbCr, len(spliced))
	for i, frame := range spliced {
		if p, _ := decoder.Decode(frame); p != nil {
			seen[i] = picture.Copy(nil, p)
		} else {
			seen[i] = seen[i-1] // the last picture stays on show
		}
	}
	return seen
}

func printJoins(name string, frames [][]byte, wanted, seen []*image.YCbCr) {
	var after [roomJoinEvery]fidelity.Meter
	var all fidelity.Meter
	for i := roomJoinEvery; i < len(seen); i++ {
		after[i%roomJoinEvery].Add(wanted[i], seen[i])
		all.Add(wanted[i], seen[i])
	}
	cells := []string{name, fmt.Sprintf("%.0f", kbpsOf(len(bytes.Join(frames, nil)), len(frames)))}
	for _, meter := range []*fidelity.Meter{&after[0], &after[10], &after[roomJoinEvery-1], &all} {
		cells = append(cells, fmt.Sprintf("%.1f", meter.PSNR()))
	}
	row(cells...)
}

func readIVF(path string) (frames [][]byte) {
	reader := bufio.NewReader(bytes.NewReader(must(os.ReadFile(path))))
	must(ivf.ReadHeader(reader))
	for rest := must(io.ReadAll(reader)); len(rest) > 0; {
		size, _ := ivf.ParseFrameHeader(rest)
		rest = rest[ivf.FrameHeaderSize:]
		frames, rest = append(frames, rest[:size]), rest[size:]
	}
	return frames
}
