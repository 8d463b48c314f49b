package payload

// HasPictureIDs reports whether a format's packets number their frames. Without that,
// a receiver must take any gap in the sequence for a lost frame, though only a parity be missing.
func HasPictureIDs(format Format) bool { return format == VP8 || format == VP9 }
