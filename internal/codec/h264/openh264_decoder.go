//go:build openh264

package h264

/*
#include <wels/codec_api.h>

static ISVCDecoder *decoder_open(void) {
	ISVCDecoder *codec = NULL;
	SDecodingParam config = {
		.eEcActiveIdc = ERROR_CON_DISABLE,
		.sVideoProperty = {.size = sizeof(SVideoProperty), .eVideoBsType = VIDEO_BITSTREAM_AVC},
	};
	int quiet = WELS_LOG_QUIET;
	if (WelsCreateDecoder(&codec)) return NULL;
	(*codec)->SetOption(codec, DECODER_OPTION_TRACE_LEVEL, &quiet);
	if (!(*codec)->Initialize(codec, &config)) return codec;
	WelsDestroyDecoder(codec);
	return NULL;
}

typedef struct {
	int state, has_picture;
	unsigned char *planes[3];
	SSysMEMBuffer layout;
} decoded;

static decoded decoder_decode(ISVCDecoder *codec, const unsigned char *frame, int size) {
	decoded out = {0};
	SBufferInfo info = {0};
	out.state = (*codec)->DecodeFrameNoDelay(codec, frame, size, out.planes, &info);
	out.has_picture = info.iBufferStatus == 1 && out.planes[0];
	out.layout = info.UsrData.sSystemBuffer;
	return out;
}
*/
import "C"

import (
	"errors"
	"fmt"
	"image"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// libraryDecoder is one decoder of OpenH264. The zero value is ready for use.
type libraryDecoder struct{ codec *C.ISVCDecoder }

// decode returns a picture of the size in C memory, which is valid until the next call or close.
func (d *libraryDecoder) decode(frame []byte, size image.Point) (*image.YCbCr, error) {
	if d.codec == nil {
		d.codec = C.decoder_open()
	}
	if d.codec == nil {
		return nil, errors.New("OpenH264 could not open a decoder")
	}
	out := C.decoder_decode(d.codec, (*C.uchar)(&frame[0]), C.int(len(frame)))
	if out.state != C.dsErrorFree || out.has_picture == 0 {
		return nil, fmt.Errorf("OpenH264 could not decode: state %#x", out.state)
	}
	if got := image.Pt(int(out.layout.iWidth), int(out.layout.iHeight)); got != size {
		return nil, fmt.Errorf("OpenH264 decoded a picture of %v in a stream of %v", got, size)
	}
	y, cb, cr := (*byte)(out.planes[0]), (*byte)(out.planes[1]), (*byte)(out.planes[2])
	return codec.View(size, y, cb, cr, int(out.layout.iStride[0]), int(out.layout.iStride[1])), nil
}

func (d *libraryDecoder) close() {
	if d.codec != nil {
		C.WelsDestroyDecoder(d.codec)
		d.codec = nil
	}
}
