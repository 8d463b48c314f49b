package sender

import (
	"sync"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

// Stats lists the tracks in the order in which they were added.
type Stats struct {
	Video, Audio []TrackStats
}

// TrackStats describes a track. Names follow W3C getStats, and those of frames are for video.
type TrackStats struct {
	SSRC uint32
	// RID names a simulcast layer, each of which counts as a track. TemporalLayers is zero for none.
	RID            string
	TemporalLayers int
	// Codec is as SDP names it, such as "VP8". It is empty until the track is sent.
	Codec string
	// BytesSent counts payload. Neither counts retransmissions or FEC.
	PacketsSent, BytesSent int
	FECPacketsSent         int
	// FramesSkipped were captured while the controller allowed none.
	FramesEncoded, KeyFramesEncoded, FramesSkipped int
	FrameWidth, FrameHeight                        int
	// QualityLimitationReason is "bandwidth" or "cpu" while less than the source is sent, or else "none".
	QualityLimitationReason string
	// PSNR is that of the coded luma against the source so far, in dB, or zero.
	PSNR float64
	// PLICount includes full intra requests.
	NACKCount, PLICount int
	// TargetBitrate is a video track's part of the controller's target.
	TargetBitrate int
	// RecoveryFramesEncoded were predicted from a frame that the peer is known to have, to get over a loss.
	RecoveryFramesEncoded int
	// JoinPicturesSent counts a Viewer's. All but small ones also count as key frames.
	JoinPicturesSent int
	// Lattice is the shape in use, or empty for plain video.
	Lattice string
}

// Stats returns the figures so far.
func (s *Sender) Stats() (stats Stats) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, t := range s.tracks {
		list := &stats.Audio
		if t.local.Kind() == webrtc.RTPCodecTypeVideo {
			list = &stats.Video
		}
		t.stats.update(func(figures *TrackStats) {
			if inUse := t.inUse.Load(); inUse != nil {
				figures.Codec = inUse.codec.Name
			}
			*list = append(*list, *figures)
		})
	}
	return stats
}

// counters are one track's figures. They are safe for concurrent use.
type counters struct {
	mu      sync.Mutex
	figures TrackStats
}

func (c *counters) update(change func(*TrackStats)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	change(&c.figures)
}

func (c *counters) onPacket(payload []byte) {
	c.update(func(s *TrackStats) {
		s.PacketsSent++
		s.BytesSent += len(payload)
	})
}

func (c *counters) onSkip() { c.update(func(s *TrackStats) { s.FramesSkipped++ }) }

// onPause takes a picture that a simulcast layer has no rate for.
func (c *counters) onPause() {
	c.update(func(s *TrackStats) {
		s.FramesSkipped++
		s.TargetBitrate, s.QualityLimitationReason = 0, string(adapt.Bandwidth)
	})
}
