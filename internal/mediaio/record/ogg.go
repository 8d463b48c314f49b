package record

import (
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4/pkg/media/oggwriter"

	"github.com/vtpeer/vtpeer/internal/codec"
)

// oggFile holds the Opus packets as they came, with silent ones in the gaps.
type oggFile struct {
	file     output
	writer   *oggwriter.Writer
	track    *oggwriter.Track
	timeline timeline
	length   time.Duration
}

func newOgg(file output) format {
	return &oggFile{file: file, timeline: timeline{maxGap: maxSoundGap}}
}

func (o *oggFile) writeOpus(packet []byte, at time.Duration) error {
	if o.track == nil {
		if err := o.begin(); err != nil {
			return err
		}
	}
	for o.timeline.gap(o.length, at) >= minSoundGap {
		if err := o.append(opusSilence); err != nil {
			return err
		}
	}
	return o.append(packet)
}

func (o *oggFile) begin() (err error) {
	if o.writer, err = oggwriter.NewWriter(o.file, oggwriter.WithSeekableOutput(o.file)); err != nil {
		return err
	}
	o.track, err = o.writer.NewTrack(0, oggwriter.WithSampleRate(codec.SampleRate), oggwriter.WithChannelCount(opusChannels))
	return err
}

func (o *oggFile) append(packet []byte) error {
	o.length += codec.OpusDuration(packet)
	return o.track.WriteRTP(&rtp.Packet{Payload: packet})
}

func (o *oggFile) finish() error { return o.writer.Close() }
