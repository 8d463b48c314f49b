package av1

// These are a grey picture of 16x16 as libaom codes it. The inter frame needs only the key frame.
var (
	fillerKeyFrame = []OBU{
		{Type: TemporalDelimiter},
		{Type: SequenceHeader, Payload: []byte("\x00\x00\x00\x01\x9f\xf9\xa3\x44\x04\x04\x18\x10")},
		{Type: Frame, Payload: []byte("\x10\x4b\x00\x08\x20\x82\x10\x00\x24\x02\x8c")},
	}
	fillerInterFrame = []OBU{
		{Type: TemporalDelimiter},
		{Type: Frame, Payload: []byte("\x30\xe0\x40\x80\x00\x41\x18\x00\x41\x04\x10\x40\x00\x10\x00\x76\x90")},
	}
)

// appendFiller appends a valid temporal unit of size bytes, or the least that it can be.
func appendFiller(unit []byte, size int, keyFrame bool) []byte {
	obus := fillerInterFrame
	if keyFrame {
		obus = fillerKeyFrame
	}
	start := len(unit)
	zeros := max(0, size-(len(appendStuffed(unit, obus, 0))-start))
	unit = appendStuffed(unit, obus, zeros)
	// The frame's own size may have taken more bytes.
	if excess := len(unit) - start - size; excess > 0 && zeros > 0 {
		unit = appendStuffed(unit[:start], obus, zeros-excess)
	}
	return unit
}
