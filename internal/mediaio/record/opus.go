package record

// opusChannels is 2 because the caller may send stereo. Mono packets play on both sides.
const opusChannels = 2

// opusSilence is a 20 ms CELT frame with its silence flag set.
var opusSilence = []byte{0xf8, 0xff, 0xfe}
