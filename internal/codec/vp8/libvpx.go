package vp8

/*
#cgo pkg-config: vpx
#include <stdlib.h>
#include <vpx/vp8cx.h>
#include <vpx/vpx_encoder.h>

typedef struct {
	vpx_codec_ctx_t codec;
	vpx_codec_enc_cfg_t config;
	int speed;
	const void *frame;
	size_t frame_size;
	vpx_ref_frame_t kept;
} encoder;

static vpx_codec_err_t encoder_open(encoder *e) {
	vpx_codec_err_t err = vpx_codec_enc_init(&e->codec, vpx_codec_vp8_cx(), &e->config, 0);
	if (err) return err;
	vpx_codec_control(&e->codec, VP8E_SET_STATIC_THRESHOLD, 1);
	return vpx_codec_control(&e->codec, VP8E_SET_NOISE_SENSITIVITY, 0);
}

// libvpx copies whole macroblocks.
static vpx_codec_err_t encoder_keep(encoder *e) {
	unsigned width = (e->config.g_w + 15) & ~15, height = (e->config.g_h + 15) & ~15;
	e->kept.frame_type = VP8_LAST_FRAME;
	if (!e->kept.img.img_data && !vpx_img_alloc(&e->kept.img, VPX_IMG_FMT_I420, width, height, 1)) {
		return VPX_CODEC_MEM_ERROR;
	}
	return vpx_codec_control(&e->codec, VP8_COPY_REFERENCE, &e->kept);
}

static vpx_codec_err_t encoder_restore(encoder *e) { return vpx_codec_control(&e->codec, VP8_SET_REFERENCE, &e->kept); }

// The planes are arguments because C may not keep pointers into Go memory.
static vpx_codec_err_t encoder_encode(encoder *e, unsigned char *y, unsigned char *u, unsigned char *v,
		int y_stride, int c_stride, vpx_codec_pts_t pts, vpx_enc_frame_flags_t flags) {
	vpx_image_t image;
	vpx_img_wrap(&image, VPX_IMG_FMT_I420, e->config.g_w, e->config.g_h, 1, y);
	image.planes[VPX_PLANE_U] = u;
	image.planes[VPX_PLANE_V] = v;
	image.stride[VPX_PLANE_Y] = y_stride;
	image.stride[VPX_PLANE_U] = image.stride[VPX_PLANE_V] = c_stride;

	e->frame_size = 0;
	vpx_codec_err_t err = vpx_codec_enc_config_set(&e->codec, &e->config);
	if (!err) err = vpx_codec_control(&e->codec, VP8E_SET_CPUUSED, e->speed);
	if (!err) err = vpx_codec_encode(&e->codec, &image, pts, 1, flags, VPX_DL_REALTIME);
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
	"unsafe"
)

// available says whether libvpx is linked in.
const available = true

// Speeds are negative so that libvpx does not adapt them, which keeps output repeatable.
const (
	// usualSpeed is the fastest that still tries to predict 4x4 blocks, which gains a quarter of a dB.
	usualSpeed = -5
	// thoroughSpeed is the fastest that weighs each mode's bits against its error, for half a dB in twice the time.
	thoroughSpeed = -3
	// hdSpeed saves up to a fifth of the time from hdPixels up, where small blocks gain under 0.1 dB.
	// Threads would save more, but libvpx's spin while they wait, and take thrice the time on a busy machine.
	hdSpeed, hdPixels = -8, 1280 * 720
)

// libvpx is one encoder of that library, which is told every frame's quantizer.
type libvpx struct {
	state  *C.encoder
	size   image.Point
	frames int
}

func (e *libvpx) encode(picture *image.YCbCr, quantizer int, references References, thorough bool) ([]byte, error) {
	if size := picture.Rect.Size(); size != e.size {
		if err := e.open(size); err != nil {
			return nil, err
		}
		references = References{}
	}
	e.state.config.rc_min_quantizer, e.state.config.rc_max_quantizer = C.uint(quantizer), C.uint(quantizer)
	switch {
	case thorough:
		e.state.speed = thoroughSpeed
	case e.size.X*e.size.Y >= hdPixels:
		e.state.speed = hdSpeed
	default:
		e.state.speed = usualSpeed
	}
	e.frames++
	failure := C.encoder_encode(e.state,
		(*C.uchar)(&picture.Y[0]), (*C.uchar)(&picture.Cb[0]), (*C.uchar)(&picture.Cr[0]),
		C.int(picture.YStride), C.int(picture.CStride), C.vpx_codec_pts_t(e.frames), flagsFor(references))
	if failure != C.VPX_CODEC_OK {
		return nil, vpxError("encode", failure)
	}
	return unsafe.Slice((*byte)(e.state.frame), e.state.frame_size), nil
}

func flagsFor(references References) (flags C.vpx_enc_frame_flags_t) {
	if references.From == 0 {
		return C.VPX_EFLAG_FORCE_KF
	}
	for _, b := range []struct {
		buffer       Buffers
		unused, kept C.vpx_enc_frame_flags_t
	}{
		{Last, C.VP8_EFLAG_NO_REF_LAST, C.VP8_EFLAG_NO_UPD_LAST},
		{Golden, C.VP8_EFLAG_NO_REF_GF, C.VP8_EFLAG_NO_UPD_GF},
		{AltRef, C.VP8_EFLAG_NO_REF_ARF, C.VP8_EFLAG_NO_UPD_ARF},
	} {
		if references.From&b.buffer == 0 {
			flags |= b.unused
		}
		if references.To&b.buffer == 0 {
			flags |= b.kept
		}
	}
	return flags
}

// keep copies the last picture aside, and restore puts it back.
func (e *libvpx) keep() error { return vpxError("copy a picture", C.encoder_keep(e.state)) }

func (e *libvpx) restore() error { return vpxError("restore a picture", C.encoder_restore(e.state)) }

func (e *libvpx) decoded() *image.YCbCr { return viewOf(C.vpx_codec_get_preview_frame(&e.state.codec)) }

func (e *libvpx) open(size image.Point) error {
	e.close()
	state := (*C.encoder)(C.calloc(1, C.sizeof_encoder))
	config := &state.config
	C.vpx_codec_enc_config_default(C.vpx_codec_vp8_cx(), config, 0)
	config.g_w, config.g_h = C.uint(size.X), C.uint(size.Y)
	config.g_timebase.num, config.g_timebase.den = 1, 30
	config.g_lag_in_frames = 0
	// A frame then leaves nothing behind but pictures, so it can be undone, lost or replaced.
	config.g_error_resilient = C.VPX_ERROR_RESILIENT_DEFAULT
	config.kf_mode = C.VPX_KF_DISABLED
	config.rc_end_usage = C.VPX_CBR
	config.rc_target_bitrate = 10_000 // so that libvpx never drops a frame for its size
	config.rc_dropframe_thresh = 0
	if failure := C.encoder_open(state); failure != C.VPX_CODEC_OK {
		C.free(unsafe.Pointer(state))
		return vpxError("open an encoder", failure)
	}
	e.state, e.size = state, size
	return nil
}

func (e *libvpx) close() {
	if e.state != nil {
		C.vpx_codec_destroy(&e.state.codec)
		C.vpx_img_free(&e.state.kept.img)
		C.free(unsafe.Pointer(e.state))
	}
	*e = libvpx{}
}

func vpxError(action string, code C.vpx_codec_err_t) error {
	if code == C.VPX_CODEC_OK {
		return nil
	}
	return fmt.Errorf("libvpx could not %s: %s", action, C.GoString(C.vpx_codec_err_to_string(code)))
}
