package payload

// maxLateFrames is more than any jitter buffer waits for.
const maxLateFrames = 1024

// longID is the bit that gives a picture ID of VP8 or VP9 15 bits, in place of 7.
const longID = 0x80

// pictureIDs takes the wraps out of one stream's picture IDs.
type pictureIDs struct {
	// latest is the highest so far.
	latest int64
}

// unwrap returns the number nearest to the latest that ends in a picture ID.
func (p *pictureIDs) unwrap(id uint16, long bool) int64 {
	cycle := int64(1 << 7)
	if long {
		cycle = 1 << 15
	}
	ahead := (int64(id) - p.latest) & (cycle - 1)
	// Only a packet that is a little late is taken to be behind. After an outage, numbers go on growing.
	if late := cycle - ahead; ahead > 0 && late <= min(cycle/2, maxLateFrames) {
		return p.latest - late
	}
	p.latest += ahead
	return p.latest
}

// HasPictureIDs reports whether a format's packets number their frames. Without that,
// a receiver must take any gap in the sequence for a lost frame, though only a parity be missing.
func HasPictureIDs(format Format) bool { return format == VP8 || format == VP9 }
