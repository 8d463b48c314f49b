package codec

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
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
)

const (
	opusMaxPacket  = 1275
	opusMaxSamples = SampleRate * 120 / 1000
	opusComplexity = 5
	// quietLevel is the peak below which DTX may stop the sound, -40 dB. Left to
	// itself, libopus also takes a loud, steady tone for background noise.
	quietLevel = 328
)

// OpusEncoder encodes mono Opus. The zero value is ready for use.
type OpusEncoder struct {
	// Loss is the share of packets that the path loses, by which in-band FEC is sized.
	Loss float64
	// DTX lets silence be coded as packets that need not be sent.
	DTX bool

	state  *C.OpusEncoder
	packet []byte
}

// Encode codes 20, 40 or 60 ms of sound. The result is valid until the next call.
func (e *OpusEncoder) Encode(samples []int16, rate bitrate.Rate) ([]byte, error) {
	if !slices.Contains([]int{PacketSamples, 2 * PacketSamples, 3 * PacketSamples}, len(samples)) {
		return nil, fmt.Errorf("an Opus packet cannot hold %d samples", len(samples))
	}
	if e.state == nil {
		var failure C.int
		if e.state = C.opus_encoder_create(SampleRate, 1, C.OPUS_APPLICATION_VOIP, &failure); e.state == nil {
			return nil, opusError("open an encoder", failure)
		}
		C.set_complexity(e.state, opusComplexity)
		C.set_fec(e.state, 1)
		e.packet = make([]byte, opusMaxPacket)
	}
	if failure := C.set_bitrate(e.state, C.int(rate.Int())); failure != C.OPUS_OK {
		return nil, opusError("set the bitrate", failure)
	}
	C.set_loss(e.state, C.int(math.Round(100*max(0, min(e.Loss, 1)))))
	C.set_dtx(e.state, flag(e.DTX && slices.Min(samples) > -quietLevel && slices.Max(samples) < quietLevel))
	size := C.opus_encode(e.state, (*C.opus_int16)(&samples[0]), C.int(len(samples)), (*C.uchar)(&e.packet[0]), opusMaxPacket)
	if size < 0 {
		return nil, opusError("encode", size)
	}
	return e.packet[:size], nil
}

// Close frees the encoder's C memory.
func (e *OpusEncoder) Close() {
	if e.state != nil {
		C.opus_encoder_destroy(e.state)
		e.state = nil
	}
}

// OpusDecoder decodes Opus to mono. The zero value is ready for use.
type OpusDecoder struct {
	state   *C.OpusDecoder
	samples []int16
}

// Decode returns the packet's samples, which are valid until the next call.
func (d *OpusDecoder) Decode(packet []byte) ([]int16, error) {
	if len(packet) == 0 {
		return nil, errors.New("empty Opus packet")
	}
	return d.decode(packet, opusMaxSamples, false)
}

// Conceal makes up sound in place of lost or silent packets. next, the packet
// after them, may be nil, and gives better sound if it holds in-band FEC.
func (d *OpusDecoder) Conceal(length time.Duration, next []byte) ([]int16, error) {
	return d.decode(next, min(int(length*SampleRate/time.Second), opusMaxSamples), len(next) > 0)
}

func (d *OpusDecoder) decode(packet []byte, room int, fec bool) ([]int16, error) {
	if d.state == nil {
		var failure C.int
		if d.state = C.opus_decoder_create(SampleRate, 1, &failure); d.state == nil {
			return nil, opusError("open a decoder", failure)
		}
		d.samples = make([]int16, opusMaxSamples)
	}
	count := C.opus_decode(d.state, (*C.uchar)(unsafe.SliceData(packet)), C.opus_int32(len(packet)), (*C.opus_int16)(&d.samples[0]), C.int(room), flag(fec))
	if count < 0 {
		return nil, opusError("decode", count)
	}
	return d.samples[:count], nil
}

// Close frees the decoder's C memory.
func (d *OpusDecoder) Close() {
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
