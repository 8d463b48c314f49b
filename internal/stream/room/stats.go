package room

import (
	"github.com/vtpeer/vtpeer/internal/video/adapt"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// Sent describes the slots that have carried anything. Frames that were passed on count as encoded.
func (m *Member) Sent() (stats sender.Stats) {
	if !m.prepared.Load() {
		return stats
	}
	for _, s := range m.slots {
		s.mu.Lock()
		figures := s.stats
		s.mu.Unlock()
		switch {
		case figures.PacketsSent == 0:
		case s.kind == videoKind:
			stats.Video = append(stats.Video, figures)
		default:
			stats.Audio = append(stats.Audio, figures)
		}
	}
	return stats
}

// Received describes each stream that the member has published. Frames are counted as they come, and none is decoded.
func (m *Member) Received() (stats receiver.Stats) {
	if !m.prepared.Load() {
		return stats
	}
	m.uplink.mu.Lock()
	defer m.uplink.mu.Unlock()
	for _, t := range m.tracks {
		for _, s := range t.streams {
			switch in := s.Stats(); {
			case in.Format == nil:
			case t.kind == audioKind:
				stats.Audio = append(stats.Audio, receiver.AudioStats{
					SSRC: s.ssrc, Codec: in.Format.Name,
					PacketsReceived: in.Packets, BytesReceived: in.Bytes, PacketsLost: in.Lost,
				})
			default:
				stats.Video = append(stats.Video, receiver.VideoStats{
					SSRC: s.ssrc, Codec: in.Format.Name,
					PacketsReceived: in.Packets, BytesReceived: in.Bytes, PacketsLost: in.Lost,
					NACKCount: in.NACKs, PLICount: in.KeyRequests,
					FramesDecoded: in.Frames, FramesUndecoded: in.Frames, KeyFramesDecoded: in.KeyFrames,
					FrameWidth: in.Size.X, FrameHeight: in.Size.Y, FirstFrameAt: m.room.epoch.Add(in.Began),
				})
			}
		}
	}
	return stats
}

// limitation is the quality limitation reason of a slot.
func limitation(limited bool) string {
	if limited {
		return string(adapt.Bandwidth)
	}
	return string(adapt.None)
}
