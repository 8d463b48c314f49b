package sender

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/vtpeer/vtpeer/internal/budget/hrd"
	"github.com/vtpeer/vtpeer/internal/mediaio/container"
	"github.com/vtpeer/vtpeer/internal/stream/stored"
)

// Clip is the video of a file, which is sent as it is. It needs no encoder, so
// it works in every codec and build. Any number of Senders may use one at once.
type Clip struct {
	file   *os.File
	video  container.Video
	stream stored.Stream
}

// OpenClip reads the index of an IVF, WebM, Matroska or MP4 file. The clip runs from the
// first key frame of its first video, as far as the file is whole.
func OpenClip(path string) (*Clip, error) {
	c := new(Clip)
	if err := c.open(path); err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		_ = c.Close() // it was only read
		return nil, fmt.Errorf("cannot send %q as it is: %w", path, err)
	}
	return c, nil
}

func (c *Clip) open(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	c.file, err = os.Open(path)
	if err != nil {
		return err
	}
	c.video, err = container.Read(io.NewSectionReader(c.file, 0, info.Size()))
	switch {
	case errors.Is(err, container.ErrForeign):
		return fmt.Errorf("%w; `ffmpeg -i FILE -c copy NEW.mkv` converts it with no loss", err)
	case len(c.video.Frames) == 0:
		return cmp.Or(err, container.ErrNoVideo)
	case c.video.Codec == nil:
		return fmt.Errorf("its video is %q, which vtpeer does not carry", c.video.Format)
	}
	if err := c.beginAtKeyFrame(); err != nil {
		return err
	}
	c.stream = stored.NewStream(c.video.Sizes())
	return nil
}

// beginAtKeyFrame drops what a capture of a call may have before that.
func (c *Clip) beginAtKeyFrame() error {
	for i := range c.video.Frames {
		frame, err := c.video.ReadFrame(c.file, i)
		if err != nil {
			return err
		}
		if frame.Key {
			c.video.Frames = c.video.Frames[i:]
			c.video.Order()
			return nil
		}
	}
	return errors.New("it has no key frame")
}

// MimeType names the clip's codec, such as "video/H264".
func (c *Clip) MimeType() string { return c.video.Codec.MimeType }

// Duration returns how long it plays.
func (c *Clip) Duration() time.Duration { return c.stream.Length }

// Bitrate returns its mean rate in bits per second, which a controller's maximum should be well above.
func (c *Clip) Bitrate() int { return c.stream.Mean.Int() }

// Close closes the file, once no Sender is using it.
func (c *Clip) Close() error { return c.file.Close() }

// at returns a frame that is counted on through a loop, and how long after its decoding it is shown.
func (c *Clip) at(number int) (frame hrd.Frame, reordered time.Duration) {
	f, passes := c.video.Frames[c.index(number)], time.Duration(number/len(c.video.Frames))
	return hrd.Frame{At: passes*c.stream.Length + f.Decoded, Bits: 8 * f.Size}, f.Shown - f.Decoded
}

func (c *Clip) index(number int) int { return number % len(c.video.Frames) }
