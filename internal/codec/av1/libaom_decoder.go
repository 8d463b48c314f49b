//go:build aom

package av1

/*
#include <stdlib.h>
#include <aom/aom_decoder.h>
#include <aom/aomdx.h>

static aom_codec_err_t decoder_open(aom_codec_ctx_t *codec, unsigned threads) {
	aom_codec_dec_cfg_t config = {.threads = threads, .allow_lowbitdepth = 1};
	return aom_codec_dec_init(codec, aom_codec_av1_dx(), &config, 0);
}

static aom_image_t *decoder_picture(aom_codec_ctx_t *codec) {
	aom_codec_iter_t iter = NULL;
	return aom_codec_get_frame(codec, &iter);
}
*/
import "C"

import (
	"image"
	"unsafe"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// decoderPixels is the most that one thread decodes.
const decoderPixels = 1280 * 800

// libaomDecoder is one decoder of that library. The zero value is ready for use.
type libaomDecoder struct{ state *C.aom_codec_ctx_t }

// decode takes the picture's size, by which the first frame sets how many threads there are.
func (d *libaomDecoder) decode(unit []byte, size image.Point) (*image.YCbCr, error) {
	if d.state == nil {
		d.state = (*C.aom_codec_ctx_t)(C.calloc(1, C.sizeof_aom_codec_ctx_t))
		threads := C.uint(codec.Threads(size, decoderPixels))
		if failure := C.decoder_open(d.state, threads); failure != C.AOM_CODEC_OK {
			return nil, aomError("open a decoder", failure)
		}
	}
	failure := C.aom_codec_decode(d.state, (*C.uint8_t)(&unit[0]), C.size_t(len(unit)), nil)
	if failure != C.AOM_CODEC_OK {
		return nil, aomError("decode", failure)
	}
	return viewOf(C.decoder_picture(d.state)), nil
}

func (d *libaomDecoder) close() {
	if d.state != nil {
		C.aom_codec_destroy(d.state)
		C.free(unsafe.Pointer(d.state))
		d.state = nil
	}
}
