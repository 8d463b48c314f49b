package vp9

/*
#include <stdlib.h>
#include <vpx/vp8dx.h>
#include <vpx/vpx_decoder.h>

static vpx_codec_err_t decoder_open(vpx_codec_ctx_t *codec, unsigned threads) {
	vpx_codec_dec_cfg_t config = {.threads = threads};
	return vpx_codec_dec_init(codec, vpx_codec_vp9_dx(), &config, 0);
}

static vpx_image_t *decoder_picture(vpx_codec_ctx_t *codec) {
	vpx_codec_iter_t iter = NULL;
	return vpx_codec_get_frame(codec, &iter);
}
*/
import "C"

import (
	"image"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// decoderPixels is the most that one thread decodes.
const decoderPixels = 1920 * 1088

// libvpxDecoder is one decoder of that library. The zero value is ready for use.
type libvpxDecoder struct{ state *C.vpx_codec_ctx_t }

// decode takes the picture's size, by which the first frame sets how many threads there are.
func (d *libvpxDecoder) decode(data []byte, size image.Point) error {
	if d.state == nil {
		d.state = (*C.vpx_codec_ctx_t)(C.calloc(1, C.sizeof_vpx_codec_ctx_t))
		threads := C.uint(codec.Threads(size, decoderPixels))
		if failure := C.decoder_open(d.state, threads); failure != C.VPX_CODEC_OK {
			return vpxError("open a decoder", failure)
		}
	}
	return vpxError("decode", C.vpx_codec_decode(d.state, (*C.uint8_t)(&data[0]), C.uint(len(data)), nil, 0))
}

// picture returns that of the last frame, or nil if it is not shown.
func (d *libvpxDecoder) picture() *image.YCbCr { return viewOf(C.decoder_picture(d.state)) }

func (d *libvpxDecoder) close() {
	if d.state != nil {
		C.vpx_codec_destroy(d.state)
		C.free(unsafe.Pointer(d.state))
		d.state = nil
	}
}
