package vp8

/*
#include <stdlib.h>
#include <vpx/vp8dx.h>
#include <vpx/vpx_decoder.h>

static vpx_codec_err_t decoder_open(vpx_codec_ctx_t *codec) {
	return vpx_codec_dec_init(codec, vpx_codec_vp8_dx(), NULL, 0);
}

static vpx_image_t *decoder_picture(vpx_codec_ctx_t *codec) {
	vpx_codec_iter_t iter = NULL;
	return vpx_codec_get_frame(codec, &iter);
}
*/
import "C"

import (
	"errors"
	"image"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// Decoder decodes VP8. The zero value is ready for use.
type Decoder struct {
	state *C.vpx_codec_ctx_t
}

// Decode returns the frame's picture, or nil for a frame that is not to be
// shown. The picture lies in C memory: it is valid until the next call or Close.
func (d *Decoder) Decode(frame []byte) (*image.YCbCr, error) {
	if len(frame) == 0 {
		return nil, errors.New("empty VP8 frame")
	}
	if size, isKeyFrame := KeyFrameSize(frame); isKeyFrame {
		if err := codec.CheckSize(size); err != nil {
			return nil, err
		}
	}
	if d.state == nil {
		d.state = (*C.vpx_codec_ctx_t)(C.calloc(1, C.sizeof_vpx_codec_ctx_t))
		if failure := C.decoder_open(d.state); failure != C.VPX_CODEC_OK {
			d.Close()
			return nil, vpxError("open a decoder", failure)
		}
	}
	failure := C.vpx_codec_decode(d.state, (*C.uint8_t)(&frame[0]), C.uint(len(frame)), nil, 0)
	if failure != C.VPX_CODEC_OK {
		d.Close() // libvpx's state is not to be trusted after an error
		return nil, vpxError("decode", failure)
	}
	return viewOf(C.decoder_picture(d.state)), nil
}

// viewOf returns libvpx's picture, which may be nil, without copying it.
func viewOf(decoded *C.vpx_image_t) *image.YCbCr {
	if decoded == nil {
		return nil
	}
	return codec.View(image.Pt(int(decoded.d_w), int(decoded.d_h)), (*byte)(decoded.planes[0]),
		(*byte)(decoded.planes[1]), (*byte)(decoded.planes[2]), int(decoded.stride[0]), int(decoded.stride[1]))
}

// Close frees the decoder's C memory.
func (d *Decoder) Close() {
	if d.state != nil {
		C.vpx_codec_destroy(d.state)
		C.free(unsafe.Pointer(d.state))
		d.state = nil
	}
}
