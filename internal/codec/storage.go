package codec

// Storage says how Matroska and MP4 files hold a video codec. Its functions take any bytes, and work in any build.
//
// Everywhere else a frame is what a decoder takes, and a key frame carries its own parameter sets.
// They stay in the stored frames too, so that the picture's size can change within a file.
type Storage struct {
	// SampleEntry names the codec in MP4, such as "avc3", and ConfigurationBox its record there, such as "avcC".
	SampleEntry, ConfigurationBox string
	// Configuration returns the decoder configuration record for a key frame: all that follows the size and the
	// type of ConfigurationBox. It returns nil if the frame lacks what that takes.
	Configuration func(keyFrame []byte) []byte
	// IsCodecPrivate is set if that record is also Matroska's CodecPrivate, as it is for all but VP8 and VP9.
	IsCodecPrivate bool
	// Reorders is set if frames may be shown in another order than they are decoded, as B-frames are.
	Reorders bool
	// Store appends a frame in its stored form. It is nil where that is the frame itself.
	Store func(to, frame []byte) []byte
	// Restore undoes Store, and is nil where that is. It also takes other writers' frames: to a key
	// frame with no parameter sets it adds those of configuration.
	Restore func(to, stored, configuration []byte) ([]byte, error)
}
