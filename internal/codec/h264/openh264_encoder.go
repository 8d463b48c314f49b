//go:build openh264

package h264

/*
#cgo pkg-config: openh264
#include <stdlib.h>
#include <wels/codec_api.h>

typedef struct {
	ISVCEncoder *codec;
	SEncParamExt config;
	SFrameBSInfo out;
} encoder;

static int encoder_create(encoder *e) {
	int quiet = WELS_LOG_QUIET;
	if (WelsCreateSVCEncoder(&e->codec)) return cmMallocMemeError;
	(*e->codec)->SetOption(e->codec, ENCODER_OPTION_TRACE_LEVEL, &quiet);
	return (*e->codec)->GetDefaultParams(e->codec, &e->config);
}

static int encoder_open(encoder *e) { return (*e->codec)->InitializeExt(e->codec, &e->config); }

static void encoder_force_key(encoder *e) { (*e->codec)->ForceIntraFrame(e->codec, true); }

static void encoder_set(encoder *e, ENCODER_OPTION option, void *value) {
	(*e->codec)->SetOption(e->codec, option, value);
}

// The planes are arguments because C may not keep pointers into Go memory.
static int encoder_encode(encoder *e, unsigned char *y, unsigned char *u, unsigned char *v,
		int y_stride, int c_stride) {
	SSourcePicture picture = {
		.iColorFormat = videoFormatI420, .iStride = {y_stride, c_stride, c_stride}, .pData = {y, u, v},
		.iPicWidth = e->config.iPicWidth, .iPicHeight = e->config.iPicHeight,
	};
	int err = (*e->codec)->SetOption(e->codec, ENCODER_OPTION_SVC_ENCODE_PARAM_EXT, &e->config);
	return err ? err : (*e->codec)->EncodeFrame(e->codec, &picture, &e->out);
}
*/
import "C"

import (
	"fmt"
	"image"
	"math"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/video/colour"
)

// available says whether OpenH264 is linked in.
const available = true

// thoroughPixels is the largest picture that is worth half as much time again, for a tenth of a dB.
const thoroughPixels = 640 * 480

// libraryEncoder is one encoder of OpenH264, which is told every frame's quantizer.
type libraryEncoder struct {
	state *C.encoder
	frame []byte
}

func (e *libraryEncoder) open(s settings) error {
	e.close()
	e.state = (*C.encoder)(C.calloc(1, C.sizeof_encoder))
	failure := C.encoder_create(e.state)
	if failure == 0 {
		configure(&e.state.config, s)
		failure = C.encoder_open(e.state)
	}
	if failure != 0 {
		e.close()
		return fmt.Errorf("OpenH264 could not open an encoder for %dx%d: error %d", s.size.X, s.size.Y, failure)
	}
	return nil
}

func configure(config *C.SEncParamExt, s settings) {
	const frameRate = 30 // which serves only to name a level
	config.iPicWidth, config.iPicHeight, config.fMaxFrameRate = C.int(s.size.X), C.int(s.size.Y), frameRate
	config.iRCMode, config.bEnableFrameSkip = C.RC_OFF_MODE, false
	config.bEnableSceneChangeDetect, config.bEnableAdaptiveQuant = false, false
	config.bEnableBackgroundDetection = false // it gains nothing
	if s.size.X*s.size.Y <= thoroughPixels {
		config.iComplexityMode = C.HIGH_COMPLEXITY
	}
	config.eSpsPpsIdStrategy = C.CONSTANT_ID
	config.iTemporalLayerNum = C.int(s.layers)
	config.iMultipleThreadIdc, config.bUseLoadBalancing = C.ushort(s.threads), false
	if s.longTerm {
		config.bEnableLongTermReference, config.iLTRRefNum = true, slots
	}
	if s.profile != baselineProfile {
		config.iEntropyCodingModeFlag = 1 // CABAC
	}

	layer := &config.sSpatialLayers[0]
	layer.iVideoWidth, layer.iVideoHeight, layer.fFrameRate = config.iPicWidth, config.iPicHeight, frameRate
	layer.uiProfileIdc = C.EProfileIdc(s.profile)
	layer.bVideoSignalTypePresent, layer.bColorDescriptionPresent = true, true
	layer.uiColorPrimaries, layer.uiTransferCharacteristics = colour.Primaries, colour.Transfer
	layer.uiColorMatrix = C.uchar(colour.BT601)
	switch slices := &layer.sSliceArgument; {
	case s.smallSlices:
		slices.uiSliceMode, slices.uiSliceSizeConstraint = C.SM_SIZELIMITED_SLICE, mtu.MaxPayload
		config.uiMaxNalSize = mtu.MaxPayload
	case s.threads > 1:
		slices.uiSliceMode, slices.uiSliceNum = C.SM_FIXEDSLCNUM_SLICE, C.uint(s.threads)
	}
}

func (e *libraryEncoder) forceKeyFrame() { C.encoder_force_key(e.state) }

// order is for the next frame, which must be in layer 0.
func (e *libraryEncoder) order(o orders, idrID int) {
	e.state.config.iLtrMarkPeriod = math.MaxInt32
	if o.mark {
		e.state.config.iLtrMarkPeriod = 0
	}
	if o.recover {
		// With no current frame, the request changes nothing but what the next one is predicted from.
		request := C.SLTRRecoverRequest{
			uiFeedbackType: C.LTR_RECOVERY_REQUEST, uiIDRPicId: C.uint(idrID), iCurrentFrameNum: -1,
		}
		C.encoder_set(e.state, C.ENCODER_LTR_RECOVERY_REQUEST, unsafe.Pointer(&request))
	}
	if o.verdict != noVerdict {
		feedback := C.SLTRMarkingFeedback{
			uiFeedbackType: C.LTR_MARKING_FAILED, uiIDRPicId: C.uint(idrID), iLTRFrameNum: C.int(o.frameNum),
		}
		if o.verdict == accept {
			feedback.uiFeedbackType = C.LTR_MARKING_SUCCESS
		}
		C.encoder_set(e.state, C.ENCODER_LTR_MARKING_FEEDBACK, unsafe.Pointer(&feedback))
	}
}

// encode returns a frame that is valid until the next call.
func (e *libraryEncoder) encode(picture *image.YCbCr, qp int) ([]byte, error) {
	e.state.config.sSpatialLayers[0].iDLayerQp = C.int(qp)
	failure := C.encoder_encode(e.state,
		(*C.uchar)(&picture.Y[0]), (*C.uchar)(&picture.Cb[0]), (*C.uchar)(&picture.Cr[0]),
		C.int(picture.YStride), C.int(picture.CStride))
	if failure != 0 || e.state.out.iLayerNum == 0 {
		return nil, fmt.Errorf("OpenH264 could not encode: error %d", failure)
	}
	e.frame = e.frame[:0]
	for _, part := range e.state.out.sLayerInfo[:e.state.out.iLayerNum] {
		var size C.int
		for _, length := range unsafe.Slice(part.pNalLengthInByte, part.iNalCount) {
			size += length
		}
		e.frame = append(e.frame, unsafe.Slice((*byte)(part.pBsBuf), size)...)
	}
	return e.frame, nil
}

func (e *libraryEncoder) close() {
	if e.state != nil {
		C.WelsDestroySVCEncoder(e.state.codec)
		C.free(unsafe.Pointer(e.state))
		e.state = nil
	}
}
