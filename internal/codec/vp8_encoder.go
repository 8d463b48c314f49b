package codec

/*
#cgo pkg-config: vpx
#include <stdlib.h>
#include <vpx/vp8cx.h>
#include <vpx/vpx_encoder.h>

typedef struct {
	vpx_codec_ctx_t codec;
	vpx_codec_enc_cfg_t config;
	const void *frame;
	size_t frame_size;
} encoder;

static vpx_codec_err_t encoder_open(encoder *e, int speed) {
	vpx_codec_err_t err = vpx_codec_enc_init(&e->codec, vpx_codec_vp8_cx(), &e->config, 0);
	if (err) return err;
	vpx_codec_control(&e->codec, VP8E_SET_CPUUSED, speed);
	vpx_codec_control(&e->codec, VP8E_SET_STATIC_THRESHOLD, 1);
	return vpx_codec_control(&e->codec, VP8E_SET_NOISE_SENSITIVITY, 0);
}

// The planes are arguments because C may not keep pointers into Go memory.
static vpx_codec_err_t encoder_encode(encoder *e, unsigned char *y, unsigned char *u, unsigned char *v,
		int y_stride, int c_stride, vpx_codec_pts_t pts, unsigned long duration, vpx_enc_frame_flags_t flags) {
	vpx_image_t image;
	vpx_img_wrap(&image, VPX_IMG_FMT_I420, e->config.g_w, e->config.g_h, 1, y);
	image.planes[VPX_PLANE_U] = u;
	image.planes[VPX_PLANE_V] = v;
	image.stride[VPX_PLANE_Y] = y_stride;
	image.stride[VPX_PLANE_U] = image.stride[VPX_PLANE_V] = c_stride;

	e->frame_size = 0;
	vpx_codec_err_t err = vpx_codec_enc_config_set(&e->codec, &e->config);
	if (!err) err = vpx_codec_encode(&e->codec, &image, pts, duration, flags, VPX_DL_REALTIME);
	if (err) return err;
	vpx_codec_iter_t iter = NULL;
	for (const vpx_codec_cx_pkt_t *p; (p = vpx_codec_get_cx_data(&e->codec, &iter));) {
		if (p->kind == VPX_CODEC_CX_FRAME_PKT) {
			e->frame = p->data.frame.buf;
			e->frame_size = p->data.frame.sz;
		}
	}
	return VPX_CODEC_OK;
}
*/
import "C"

import (
	"fmt"
	"image"
	"time"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/bitrate"
)

// Available says whether libvpx and libopus are linked in.
const Available = true

// vp8Speed is negative so that libvpx does not adapt it, which keeps output repeatable.
const vp8Speed = -6

// VP8Encoder is a real-time VP8 encoder. The zero value is ready for use.
type VP8Encoder struct {
	state     *C.encoder
	size      image.Point
	clock     time.Duration
	quantizer quantizer
}

// Encode codes a 4:2:0 picture that lasts for interval at the given rate. The
// result is valid until the next call. It is a key frame only if one is asked
// for, or if the picture is the first of its size.
func (e *VP8Encoder) Encode(picture *image.YCbCr, rate bitrate.Rate, interval time.Duration, keyFrame bool) ([]byte, error) {
	if err := CheckPicture(picture); err != nil {
		return nil, err
	}
	if size := picture.Rect.Size(); size != e.size {
		if err := e.open(size); err != nil {
			return nil, err
		}
		keyFrame = true
	}
	var flags C.vpx_enc_frame_flags_t
	if keyFrame {
		flags = C.VPX_EFLAG_FORCE_KF
	}
	e.state.config.rc_target_bitrate = C.uint(max(1, rate/bitrate.Kbps))
	quantizer := C.uint(e.quantizer.choose(picture, max(1, rate.Bytes(interval)), keyFrame))
	e.state.config.rc_min_quantizer, e.state.config.rc_max_quantizer = quantizer, quantizer
	failure := C.encoder_encode(e.state,
		(*C.uchar)(&picture.Y[0]), (*C.uchar)(&picture.Cb[0]), (*C.uchar)(&picture.Cr[0]),
		C.int(picture.YStride), C.int(picture.CStride),
		C.vpx_codec_pts_t(e.clock.Microseconds()), C.ulong(interval.Microseconds()), flags)
	if failure != C.VPX_CODEC_OK {
		return nil, vpxError("encode", failure)
	}
	e.clock += interval
	e.quantizer.learn(int(e.state.frame_size))
	return unsafe.Slice((*byte)(e.state.frame), e.state.frame_size), nil
}

// Quantizer returns that of the last frame, from 0, the finest, to 63.
func (e *VP8Encoder) Quantizer() int { return e.quantizer.current }

// Decoded returns the last frame as a decoder will see it. It is valid until the next call.
func (e *VP8Encoder) Decoded() *image.YCbCr {
	return viewOf(C.vpx_codec_get_preview_frame(&e.state.codec))
}

func (e *VP8Encoder) open(size image.Point) error {
	e.Close()
	state := (*C.encoder)(C.calloc(1, C.sizeof_encoder))
	config := &state.config
	C.vpx_codec_enc_config_default(C.vpx_codec_vp8_cx(), config, 0)
	config.g_w, config.g_h = C.uint(size.X), C.uint(size.Y)
	config.g_timebase.num, config.g_timebase.den = 1, 1e6
	config.g_lag_in_frames = 0
	config.kf_mode = C.VPX_KF_DISABLED
	config.rc_end_usage = C.VPX_CBR
	config.rc_dropframe_thresh = 0
	if failure := C.encoder_open(state, vp8Speed); failure != C.VPX_CODEC_OK {
		C.free(unsafe.Pointer(state))
		return vpxError("open an encoder", failure)
	}
	e.state, e.size = state, size
	return nil
}

// Close frees the encoder's C memory.
func (e *VP8Encoder) Close() {
	if e.state != nil {
		C.vpx_codec_destroy(&e.state.codec)
		C.free(unsafe.Pointer(e.state))
	}
	*e = VP8Encoder{}
}

func vpxError(action string, code C.vpx_codec_err_t) error {
	return fmt.Errorf("libvpx could not %s: %s", action, C.GoString(C.vpx_codec_err_to_string(code)))
}
