//go:build aom

package av1

/*
#cgo pkg-config: aom
#include <stdlib.h>
#include <aom/aom_encoder.h>
#include <aom/aomcx.h>

typedef struct {
	aom_codec_ctx_t codec;
	aom_codec_enc_cfg_t config;
	const void *frame;
	size_t frame_size;
} encoder;

static aom_codec_err_t encoder_open(encoder *e) {
	return aom_codec_enc_init(&e->codec, aom_codec_av1_cx(), &e->config, 0);
}

static aom_codec_err_t encoder_set(encoder *e, int control, int value) {
	return aom_codec_control(&e->codec, control, value);
}

// The nearer reference is LAST, and the older one is ALTREF. libaom replaces only a buffer that some reference names.
static aom_codec_err_t encoder_set_buffers(encoder *e, int from, int older, int to) {
	aom_svc_ref_frame_config_t buffers = {
		.reference = {1, 0, 0, 0, 0, 0, older != from},
		.ref_idx = {from, to, from, from, from, from, older},
	};
	buffers.refresh[to] = 1;
	aom_svc_ref_frame_comp_pred_t means = {.use_comp_pred = {0, 0, older != from}};
	aom_codec_err_t err = aom_codec_control(&e->codec, AV1E_SET_SVC_REF_FRAME_CONFIG, &buffers);
	return err ? err : aom_codec_control(&e->codec, AV1E_SET_SVC_REF_FRAME_COMP_PRED, &means);
}

// The planes are arguments because C may not keep pointers into Go memory.
static aom_codec_err_t encoder_encode(encoder *e, uint8_t *y, uint8_t *u, uint8_t *v, int y_stride, int c_stride,
		aom_codec_pts_t pts, aom_enc_frame_flags_t flags) {
	aom_image_t image;
	aom_img_wrap(&image, AOM_IMG_FMT_I420, e->config.g_w, e->config.g_h, 1, y);
	image.planes[AOM_PLANE_U] = u;
	image.planes[AOM_PLANE_V] = v;
	image.stride[AOM_PLANE_Y] = y_stride;
	image.stride[AOM_PLANE_U] = image.stride[AOM_PLANE_V] = c_stride;

	e->frame_size = 0;
	aom_codec_err_t err = aom_codec_encode(&e->codec, &image, pts, 1, flags);
	if (err) return err;
	aom_codec_iter_t iter = NULL;
	const aom_codec_cx_pkt_t *packet = aom_codec_get_cx_data(&e->codec, &iter);
	if (packet && packet->kind == AOM_CODEC_CX_FRAME_PKT) {
		e->frame = packet->data.frame.buf;
		e->frame_size = packet->data.frame.sz;
	}
	return AOM_CODEC_OK;
}
*/
import "C"

import (
	"fmt"
	"image"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/vp9"
	"github.com/vtpeer/vtpeer/internal/video/colour"
)

// available says whether libaom is linked in.
const available = true

// encoderPixels is the most that one thread codes.
const encoderPixels = 1024 * 576

// These are libaom's speed settings. Each gains 0.3 to 0.7 dB over the next, in about twice the time.
const slow, medium, fast = 6, 7, 10

func speedFor(size image.Point, thorough bool) int {
	switch small := size.X*size.Y <= encoderPixels; {
	case small && thorough:
		return slow
	case small || thorough:
		return medium
	default:
		return fast
	}
}

// oncePerFrame is how often libaom works out what symbols cost. More often gains nothing.
const oncePerFrame = 3

// controls are the settings of every encoder.
var controls = map[C.int]int{
	C.AV1E_SET_COLOR_PRIMARIES:          colour.Primaries,
	C.AV1E_SET_TRANSFER_CHARACTERISTICS: colour.Transfer,
	C.AV1E_SET_MATRIX_COEFFICIENTS:      int(colour.BT601),

	// These would make a frame depend on more than its references.
	C.AV1E_SET_ENABLE_ORDER_HINT:    0,
	C.AV1E_SET_ENABLE_REF_FRAME_MVS: 0,
	// These would change its quantizer, beyond what cyclic refresh does.
	C.AV1E_SET_DELTAQ_MODE:      0,
	C.AV1E_SET_ENABLE_TPL_MODEL: 0,
	// These are too slow for what they gain.
	C.AV1E_SET_ENABLE_GLOBAL_MOTION: 0,
	C.AV1E_SET_ENABLE_WARPED_MOTION: 0,
	C.AV1E_SET_ENABLE_OBMC:          0,
	C.AV1E_SET_ENABLE_RESTORATION:   0,
	C.AV1E_SET_ENABLE_INTRABC:       0,

	C.AV1E_SET_COEFF_COST_UPD_FREQ: oncePerFrame,
	C.AV1E_SET_MODE_COST_UPD_FREQ:  oncePerFrame,
	C.AV1E_SET_MV_COST_UPD_FREQ:    oncePerFrame,
	C.AV1E_SET_SUPERBLOCK_SIZE:     C.AOM_SUPERBLOCK_SIZE_64X64,
	C.AV1E_SET_AQ_MODE:             vp9.CyclicRefresh,
	C.AV1E_SET_ROW_MT:              1,
}

// libaomEncoder is one encoder of that library, which is told every frame's quantizer.
type libaomEncoder struct {
	state  *C.encoder
	size   image.Point
	frames int
	// values has what each control was last set to.
	values map[C.int]int
}

// open makes ready for a key frame.
func (e *libaomEncoder) open(size image.Point) error {
	if size == e.size {
		return nil
	}
	e.close()
	state := (*C.encoder)(C.calloc(1, C.sizeof_encoder))
	config := &state.config
	C.aom_codec_enc_config_default(C.aom_codec_av1_cx(), config, C.AOM_USAGE_REALTIME)
	config.g_w, config.g_h = C.uint(size.X), C.uint(size.Y)
	config.g_timebase.num, config.g_timebase.den = 1, 30
	config.g_threads = C.uint(codec.Threads(size, encoderPixels))
	config.g_lag_in_frames = 0
	config.kf_mode = C.AOM_KF_DISABLED
	config.rc_end_usage = C.AOM_CBR
	config.rc_target_bitrate = 1 // so little that libaom takes the coarsest quantizer that it may
	config.rc_dropframe_thresh = 0
	if failure := C.encoder_open(state); failure != C.AOM_CODEC_OK {
		C.free(unsafe.Pointer(state))
		return aomError("open an encoder", failure)
	}
	e.state, e.size, e.values = state, size, map[C.int]int{}
	err := e.set(controls)
	if err != nil {
		e.close()
	}
	return err
}

// set passes over controls that have not changed, since each makes libaom work out its settings again.
func (e *libaomEncoder) set(values map[C.int]int) error {
	for control, value := range values {
		if old, known := e.values[control]; known && old == value {
			continue
		}
		if failure := C.encoder_set(e.state, control, C.int(value)); failure != C.AOM_CODEC_OK {
			return aomError("configure an encoder", failure)
		}
		e.values[control] = value
	}
	return nil
}

// encode returns a temporal unit that is valid until the next call.
func (e *libaomEncoder) encode(p *image.YCbCr, settings frameSettings) ([]byte, error) {
	if err := e.configure(settings); err != nil {
		return nil, err
	}
	var flags C.aom_enc_frame_flags_t
	if settings.key {
		flags = C.AOM_EFLAG_FORCE_KF
	}
	e.frames++
	failure := C.encoder_encode(e.state, (*C.uint8_t)(&p.Y[0]), (*C.uint8_t)(&p.Cb[0]), (*C.uint8_t)(&p.Cr[0]),
		C.int(p.YStride), C.int(p.CStride), C.aom_codec_pts_t(e.frames), flags)
	if failure != C.AOM_CODEC_OK {
		return nil, aomError("encode", failure)
	}
	return unsafe.Slice((*byte)(e.state.frame), e.state.frame_size), nil
}

func (e *libaomEncoder) configure(settings frameSettings) error {
	speed, content := speedFor(e.size, settings.thorough), C.AOM_CONTENT_DEFAULT
	if settings.screen {
		content = C.AOM_CONTENT_SCREEN
	}
	if err := e.set(map[C.int]int{C.AOME_SET_CPUUSED: speed, C.AV1E_SET_TUNE_CONTENT: content}); err != nil {
		return err
	}
	config := &e.state.config
	config.rc_min_quantizer, config.rc_max_quantizer = C.uint(settings.quantizer), C.uint(settings.quantizer)
	if !settings.exact && speed != fast {
		config.rc_min_quantizer = C.uint(vp9.RefreshQuantizer(settings.quantizer))
	}
	if failure := C.aom_codec_enc_config_set(&e.state.codec, config); failure != C.AOM_CODEC_OK {
		return aomError("set the quantizer", failure)
	}
	if speed == fast { // it makes too little use of a second reference
		settings.Older = settings.From
	}
	failure := C.encoder_set_buffers(e.state, C.int(settings.From), C.int(settings.Older), C.int(settings.To))
	return aomError("choose references", failure)
}

func (e *libaomEncoder) decoded() *image.YCbCr {
	return viewOf(C.aom_codec_get_preview_frame(&e.state.codec))
}

func (e *libaomEncoder) close() {
	if e.state != nil {
		C.aom_codec_destroy(&e.state.codec)
		C.free(unsafe.Pointer(e.state))
	}
	*e = libaomEncoder{}
}

func viewOf(p *C.aom_image_t) *image.YCbCr {
	if p == nil {
		return nil
	}
	return codec.View(image.Pt(int(p.d_w), int(p.d_h)),
		(*byte)(p.planes[0]), (*byte)(p.planes[1]), (*byte)(p.planes[2]), int(p.stride[0]), int(p.stride[1]))
}

func aomError(action string, code C.aom_codec_err_t) error {
	if code == C.AOM_CODEC_OK {
		return nil
	}
	return fmt.Errorf("libaom could not %s: %s", action, C.GoString(C.aom_codec_err_to_string(code)))
}
