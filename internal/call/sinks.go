package call

import (
	"errors"
	"fmt"
	"image"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/mediaio/play"
	"github.com/vtpeer/vtpeer/internal/mediaio/record"
	"github.com/vtpeer/vtpeer/receiver"
)

func (c *Call) onTrack(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	// One section can hold any number of simulcast layers, each of which would get a decoder.
	if count := c.media.tracks.Add(1); count > maxSections {
		if count == maxSections+1 {
			c.log.Warn("further tracks are not played", "limit", maxSections)
		}
		return
	}
	c.spawn(func() {
		var sink receiver.Sink
		var err error
		if c.place(track, from) {
			sink, err = c.sinkFor(track.Kind())
		}
		if err == nil {
			sink.WaitForAllLattices = c.config.WaitForAllLattices
			sink.OnRefusal = func(reason error) { c.log.Warn("a video is not shown", "reason", reason) }
			err = c.receiver.Play(track, from, sink)
		}
		if err != nil {
			c.end(err)
		}
	})
}

// place notes a track's section, and reports whether it may be the first of its kind. A vtpeer
// sends on every section that it says it will, so its first is known, whichever comes sooner.
func (c *Call) place(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) (mayBeFirst bool) {
	remote := c.agreed.Load()
	transceiver := from.RTPTransceiver()
	if remote == nil || transceiver == nil {
		return true
	}
	index := slices.IndexFunc(remote.sections, func(s section) bool { return s.mid == transceiver.Mid() })
	c.media.sections.Store(uint32(track.SSRC()), index)
	first := slices.IndexFunc(remote.sections, func(s section) bool { return s.kind == track.Kind().String() && s.sends && s.playable() })
	return index == first || index < 0 || !strings.Contains(remote.text, receiver.FastJoinURI)
}

// receivedStats has the videos in the order of their sections.
func (c *Call) receivedStats() receiver.Stats {
	stats := c.receiver.Stats()
	section := func(video receiver.VideoStats) int {
		value, _ := c.media.sections.Load(video.SSRC)
		index, _ := value.(int)
		return index
	}
	slices.SortStableFunc(stats.Video, func(a, b receiver.VideoStats) int { return section(a) - section(b) })
	return stats
}

// sinkFor gives the first track of each kind to the echo, the recording and the player.
func (c *Call) sinkFor(kind webrtc.RTPCodecType) (receiver.Sink, error) {
	m := &c.media
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.playing[kind] {
		return receiver.Sink{}, nil
	}
	if m.playing == nil {
		m.playing, m.began = map[webrtc.RTPCodecType]bool{}, time.Now()
		if err := c.startRecording(); err != nil {
			return receiver.Sink{}, err
		}
		if c.config.Play {
			m.player = play.New(fmt.Sprint("vtpeer: call ", c.config.Number), c.log)
		}
	}
	m.playing[kind] = true

	recorder, player, began, videoEchoes, audioEcho := m.recorder, m.player, m.began, m.videoEchoes, m.audioEcho
	// A peer's timestamps must not run ahead of the clock, or the gaps that they leave would fill the disk.
	at := func(captured time.Time) time.Duration { return min(captured.Sub(began), time.Since(began)+time.Second) }
	sink := receiver.Sink{
		OnPicture: func(picture *image.YCbCr, captured time.Time) {
			m.echo.OnShown(picture, time.Now())
			for _, echo := range videoEchoes {
				echo.WritePicture(picture)
			}
			if player != nil {
				player.WritePicture(picture)
			}
			if recorder != nil {
				recorder.WritePicture(picture, at(captured))
			}
		},
		OnSamples: func(samples []int16, captured time.Time) {
			if audioEcho != nil {
				audioEcho.WriteSamples(samples)
			}
			if player != nil {
				player.WriteSamples(samples)
			}
			if recorder != nil {
				recorder.WriteSamples(samples, at(captured))
			}
		},
	}
	switch {
	case recorder == nil:
	case kind == webrtc.RTPCodecTypeAudio:
		sink.OnFrame = func(packet []byte, captured time.Time) { recorder.WriteOpus(packet, at(captured)) }
	case recorder.HoldsVP8(): // lattices are coded again for a sink that takes frames
		sink.OnFrame = func(frame []byte, captured time.Time) { recorder.WriteVP8(frame, at(captured)) }
	}
	return sink, nil
}

// startRecording takes the first name that is free, of x.webm, x-2.webm and so on.
func (c *Call) startRecording() (err error) {
	if c.config.Record == "" {
		return nil
	}
	path, extension := c.config.Record, filepath.Ext(c.config.Record)
	for number := 2; ; number++ {
		if c.media.recorder, err = record.Create(path, c.log); !errors.Is(err, fs.ErrExist) {
			break
		}
		path = fmt.Sprintf("%s-%d%s", strings.TrimSuffix(c.config.Record, extension), number, extension)
	}
	if err == nil {
		c.log.Info("recording", "file", path)
	}
	return err
}
