package opus

/*
#cgo pkg-config: opus
#include <opus.h>

static int set_bitrate(OpusEncoder *e, int rate) { return opus_encoder_ctl(e, OPUS_SET_BITRATE(rate)); }
static int set_complexity(OpusEncoder *e, int level) { return opus_encoder_ctl(e, OPUS_SET_COMPLEXITY(level)); }
static int set_fec(OpusEncoder *e, int on) { return opus_encoder_ctl(e, OPUS_SET_INBAND_FEC(on)); }
static int set_loss(OpusEncoder *e, int percent) { return opus_encoder_ctl(e, OPUS_SET_PACKET_LOSS_PERC(percent)); }
static int set_dtx(OpusEncoder *e, int on) { return opus_encoder_ctl(e, OPUS_SET_DTX(on)); }
*/
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// available says whether libopus is linked in.
const available = true

const (
	maxPacket  = 1275
	maxSamples = codec.SampleRate * 120 / 1000
	complexity = 5
	// quietLevel is the peak below which DTX may stop the sound, -40 dB. Left to
	// itself, libopus also takes a loud, steady tone for background noise.
	quietLevel = 328
)

// Encoder is a codec.AudioEncoder. The zero value is ready for mono speech.
type Encoder struct {
	content codec.AudioContent
	state   *C.OpusEncoder
	packet  []byte
}

// Encode codes 2.5, 5, 10, 20, 40 or 60 ms of sound. The result is valid until the next call.
func (e *Encoder) Encode(samples []int16, request codec.AudioRequest) ([]byte, error) {
	layout := e.content.Layout
	if !slices.Contains(durations, layout.Length(samples)) {
		return nil, fmt.Errorf("an Opus packet cannot hold %d samples", len(samples))
	}
	if e.state == nil {
		if err := e.open(); err != nil {
			return nil, err
		}
	}
	if failure := C.set_bitrate(e.state, C.int(request.Rate.Int())); failure != C.OPUS_OK {
		return nil, opusError("set the bitrate", failure)
	}
	C.set_loss(e.state, C.int(math.Round(100*max(0, min(request.Loss, 1)))))
	C.set_dtx(e.state, flag(request.DTX && slices.Min(samples) > -quietLevel && slices.Max(samples) < quietLevel))
	room := C.opus_int32(min(cmp.Or(request.Most, maxPacket), maxPacket))
	count := C.int(len(samples) / layout.Channels())
	size := C.opus_encode(e.state, (*C.opus_int16)(&samples[0]), count, (*C.uchar)(&e.packet[0]), room)
	if size < 0 {
		return nil, opusError("encode", size)
	}
	return e.packet[:size], nil
}

func (e *Encoder) open() error {
	var application, failure C.int = C.OPUS_APPLICATION_VOIP, 0
	if e.content.Music {
		application = C.OPUS_APPLICATION_AUDIO
	}
	e.state = C.opus_encoder_create(codec.SampleRate, C.int(e.content.Layout.Channels()), application, &failure)
	if e.state == nil {
		return opusError("open an encoder", failure)
	}
	C.set_complexity(e.state, complexity)
	C.set_fec(e.state, 1)
	e.packet = make([]byte, maxPacket)
	return nil
}

// Close frees the encoder's C memory.
func (e *Encoder) Close() {
	if e.state != nil {
		C.opus_encoder_destroy(e.state)
		e.state = nil
	}
}

// Decoder is a codec.AudioDecoder. The zero value is ready for use, and mixes stereo down.
type Decoder struct {
	layout  codec.Layout
	state   *C.OpusDecoder
	samples []int16
}

// Decode returns the packet's samples, which are valid until the next call.
func (d *Decoder) Decode(packet []byte) ([]int16, error) {
	if len(packet) == 0 {
		return nil, errors.New("empty Opus packet")
	}
	return d.decode(packet, maxSamples, false)
}

// Conceal makes up sound in place of lost or silent packets. next, the packet
// after them, may be nil, and gives better sound if it holds in-band FEC.
func (d *Decoder) Conceal(length time.Duration, next []byte) ([]int16, error) {
	return d.decode(next, min(int(length*codec.SampleRate/time.Second), maxSamples), len(next) > 0)
}

func (d *Decoder) decode(packet []byte, room int, fec bool) ([]int16, error) {
	channels := d.layout.Channels()
	if d.state == nil {
		var failure C.int
		d.state = C.opus_decoder_create(codec.SampleRate, C.int(channels), &failure)
		if d.state == nil {
			return nil, opusError("open a decoder", failure)
		}
		d.samples = make([]int16, maxSamples*channels)
	}
	count := C.opus_decode(d.state, (*C.uchar)(unsafe.SliceData(packet)), C.opus_int32(len(packet)),
		(*C.opus_int16)(&d.samples[0]), C.int(room), flag(fec))
	if count < 0 {
		return nil, opusError("decode", count)
	}
	return d.samples[:int(count)*channels], nil
}

// Close frees the decoder's C memory.
func (d *Decoder) Close() {
	if d.state != nil {
		C.opus_decoder_destroy(d.state)
		d.state = nil
	}
}

func flag(on bool) C.int {
	if on {
		return 1
	}
	return 0
}

func opusError(action string, code C.int) error {
	return fmt.Errorf("libopus could not %s: %s", action, C.GoString(C.opus_strerror(code)))
}
