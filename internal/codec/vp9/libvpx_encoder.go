package vp9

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

static vpx_codec_err_t encoder_open(encoder *e) {
	return vpx_codec_enc_init(&e->codec, vpx_codec_vp9_cx(), &e->config, 0);
}

static vpx_codec_err_t encoder_set(encoder *e, int control, int value) {
	return vpx_codec_control_(&e->codec, control, value);
}

// The planes are arguments because C may not keep pointers into Go memory.
static void wrap(encoder *e, vpx_image_t *image, uint8_t *y, uint8_t *u, uint8_t *v, int y_stride, int c_stride) {
	vpx_img_wrap(image, VPX_IMG_FMT_I420, e->config.g_w, e->config.g_h, 1, y);
	image->planes[VPX_PLANE_U] = u;
	image->planes[VPX_PLANE_V] = v;
	image->stride[VPX_PLANE_Y] = y_stride;
	image->stride[VPX_PLANE_U] = image->stride[VPX_PLANE_V] = c_stride;
}

static vpx_codec_err_t encoder_load(encoder *e, uint8_t *y, uint8_t *u, uint8_t *v, int y_stride, int c_stride) {
	vpx_ref_frame_t last = {.frame_type = VP8_LAST_FRAME};
	wrap(e, &last.img, y, u, v, y_stride, c_stride);
	return vpx_codec_control(&e->codec, VP8_SET_REFERENCE, &last);
}

static vpx_codec_err_t encoder_encode(encoder *e, uint8_t *y, uint8_t *u, uint8_t *v, int y_stride, int c_stride,
		vpx_codec_pts_t pts, vpx_enc_frame_flags_t flags) {
	vpx_image_t image;
	wrap(e, &image, y, u, v, y_stride, c_stride);
	e->frame_size = 0;
	vpx_codec_err_t err = vpx_codec_enc_config_set(&e->codec, &e->config);
	if (!err) err = vpx_codec_encode(&e->codec, &image, pts, 1, flags, VPX_DL_REALTIME);
	if (err) return err;
	vpx_codec_iter_t iter = NULL;
	const vpx_codec_cx_pkt_t *packet = vpx_codec_get_cx_data(&e->codec, &iter);
	if (packet && packet->kind == VPX_CODEC_CX_FRAME_PKT) {
		e->frame = packet->data.frame.buf;
		e->frame_size = packet->data.frame.sz;
	}
	return VPX_CODEC_OK;
}
*/
import "C"

import (
	"fmt"
	"image"
	"math/bits"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// available says whether libvpx is linked in.
const available = true

// encoderPixels is the most that one thread codes.
const encoderPixels = 1024 * 576

// speedFor returns libvpx's speed setting. Its 5 searches for the best partition of each
// block, for 0.4 dB in twice the time of 7. Its 8 takes a quarter less than 7, and loses 0.15 dB.
func speedFor(size image.Point, thorough bool) int {
	switch {
	case thorough:
		return 5
	case size.X*size.Y <= encoderPixels:
		return 7
	default:
		return 8
	}
}

// libvpxEncoder is one encoder of that library, which is told every frame's quantizer.
type libvpxEncoder struct {
	state         *C.encoder
	size          image.Point
	frames, speed int
}

// open makes ready for a key frame.
func (e *libvpxEncoder) open(size image.Point) error {
	if size == e.size {
		return nil
	}
	e.close()
	threads := codec.Threads(size, encoderPixels)
	state := (*C.encoder)(C.calloc(1, C.sizeof_encoder))
	config := &state.config
	C.vpx_codec_enc_config_default(C.vpx_codec_vp9_cx(), config, 0)
	config.g_w, config.g_h = C.uint(size.X), C.uint(size.Y)
	config.g_timebase.num, config.g_timebase.den = 1, 30
	config.g_threads = C.uint(threads)
	config.g_lag_in_frames = 0
	// A frame then leaves nothing behind but its picture, so it can be undone, lost or replaced.
	config.g_error_resilient = C.VPX_ERROR_RESILIENT_DEFAULT
	config.kf_mode = C.VPX_KF_DISABLED
	config.rc_end_usage = C.VPX_CBR
	config.rc_target_bitrate = 1 // so little that libvpx always takes the coarsest quantizer that it may
	config.rc_dropframe_thresh = 0
	if failure := C.encoder_open(state); failure != C.VPX_CODEC_OK {
		C.free(unsafe.Pointer(state))
		return vpxError("open an encoder", failure)
	}
	e.state, e.size = state, size
	for control, value := range map[C.int]int{
		C.VP9E_SET_COLOR_SPACE:  C.VPX_CS_SMPTE_170,
		C.VP9E_SET_AQ_MODE:      CyclicRefresh,
		C.VP9E_SET_TILE_COLUMNS: bits.Len(uint(threads)) - 1, // a power of two
		C.VP9E_SET_ROW_MT:       1,
	} {
		if err := e.set(control, value); err != nil {
			e.close()
			return err
		}
	}
	return nil
}

func (e *libvpxEncoder) set(control C.int, value int) error {
	return vpxError("configure an encoder", C.encoder_set(e.state, control, C.int(value)))
}

// encode returns a frame that is valid until the next call, and may be changed.
func (e *libvpxEncoder) encode(p *image.YCbCr, settings frameSettings) ([]byte, error) {
	if speed := speedFor(e.size, settings.thorough); speed != e.speed {
		if err := e.set(C.VP8E_SET_CPUUSED, speed); err != nil {
			return nil, err
		}
		e.speed = speed
	}
	config := &e.state.config
	config.rc_min_quantizer, config.rc_max_quantizer = C.uint(settings.quantizer), C.uint(settings.quantizer)
	var flags C.vpx_enc_frame_flags_t = C.VPX_EFLAG_FORCE_KF
	if !settings.key {
		config.rc_min_quantizer = C.uint(RefreshQuantizer(settings.quantizer))
		flags = C.VP8_EFLAG_NO_REF_GF | C.VP8_EFLAG_NO_REF_ARF | C.VP8_EFLAG_NO_UPD_GF | C.VP8_EFLAG_NO_UPD_ARF
	}
	e.frames++
	failure := C.encoder_encode(e.state, plane(p.Y), plane(p.Cb), plane(p.Cr), C.int(p.YStride), C.int(p.CStride),
		C.vpx_codec_pts_t(e.frames), flags)
	if failure != C.VPX_CODEC_OK {
		return nil, vpxError("encode", failure)
	}
	return unsafe.Slice((*byte)(e.state.frame), e.state.frame_size), nil
}

// load replaces the picture that the next frame is predicted from.
func (e *libvpxEncoder) load(p *image.YCbCr) error {
	failure := C.encoder_load(e.state, plane(p.Y), plane(p.Cb), plane(p.Cr), C.int(p.YStride), C.int(p.CStride))
	return vpxError("load a picture", failure)
}

func (e *libvpxEncoder) decoded() *image.YCbCr {
	return viewOf(C.vpx_codec_get_preview_frame(&e.state.codec))
}

func (e *libvpxEncoder) close() {
	if e.state != nil {
		C.vpx_codec_destroy(&e.state.codec)
		C.free(unsafe.Pointer(e.state))
	}
	*e = libvpxEncoder{}
}

func plane(pixels []byte) *C.uint8_t { return (*C.uint8_t)(&pixels[0]) }

func viewOf(p *C.vpx_image_t) *image.YCbCr {
	if p == nil {
		return nil
	}
	return codec.View(image.Pt(int(p.d_w), int(p.d_h)),
		(*byte)(p.planes[0]), (*byte)(p.planes[1]), (*byte)(p.planes[2]), int(p.stride[0]), int(p.stride[1]))
}

func vpxError(action string, code C.vpx_codec_err_t) error {
	if code == C.VPX_CODEC_OK {
		return nil
	}
	return fmt.Errorf("libvpx could not %s: %s", action, C.GoString(C.vpx_codec_err_to_string(code)))
}
