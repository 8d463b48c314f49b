package call

import (
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// This file turns the figures of each track into the report's form.

// each never returns nil, which JSON would show as null.
func each[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func sentAudio(s sender.TrackStats) report.SentAudio {
	return report.SentAudio{SSRC: s.SSRC, Codec: s.Codec, PacketsSent: s.PacketsSent, BytesSent: s.BytesSent}
}

func sentVideo(s sender.TrackStats) report.SentVideo {
	return report.SentVideo{
		SentAudio:     sentAudio(s),
		FramesEncoded: s.FramesEncoded, KeyFramesEncoded: s.KeyFramesEncoded, FramesSkipped: s.FramesSkipped,
		FrameWidth: s.FrameWidth, FrameHeight: s.FrameHeight,
		NACKCount: s.NACKCount, PLICount: s.PLICount, FECPacketsSent: s.FECPacketsSent,
		QualityLimitationReason: s.QualityLimitationReason, PSNR: report.Tenths(s.PSNR),
		RID: s.RID, TemporalLayers: s.TemporalLayers,
		JoinPicturesSent: s.JoinPicturesSent, Lattice: s.Lattice, RecoveryFramesEncoded: s.RecoveryFramesEncoded,
	}
}

func addShares(videos []report.SentVideo) {
	var all int
	for _, video := range videos {
		all += video.BytesSent
	}
	for i, video := range videos {
		videos[i].Share = float64(1000*video.BytesSent/max(1, all)) / 1000
	}
}

func receivedVideo(s receiver.VideoStats, began time.Time) report.ReceivedVideo {
	r := report.ReceivedVideo{
		Inbound: report.Inbound{
			SSRC: s.SSRC, PacketsReceived: s.PacketsReceived, BytesReceived: s.BytesReceived,
			PacketsLost: s.PacketsLost, Codec: s.Codec,
		},
		FramesDecoded: s.FramesDecoded, KeyFramesDecoded: s.KeyFramesDecoded, FramesDropped: s.FramesDropped,
		FrameWidth: s.FrameWidth, FrameHeight: s.FrameHeight, PSNR: report.Tenths(s.PSNR),
		NACKCount: s.NACKCount, PLICount: s.PLICount,
		FECPacketsReceived: s.FECPacketsReceived, FECPacketsRecovered: s.FECPacketsRecovered,
		FreezeCount: s.FreezeCount, FreezeSeconds: report.Seconds(s.FreezeTime),
		TotalFreezes: s.TotalFreezes, TotalFreezesDuration: report.Seconds(s.TotalFreezesDuration),
		PlayoutDelayP95: report.Milliseconds(s.PlayoutDelayP95),
		CaptureDelayP95: report.Milliseconds(s.CaptureDelayP95),
		FramesLate:      s.FramesLate, BucketsReceived: s.BucketsReceived, BucketsIgnored: s.BucketsIgnored,
		StartupDelay: report.Milliseconds(s.StartupDelay), PlayoutFloor: report.Milliseconds(s.PlayoutFloor),
		BufferBytes: s.BufferSize, LeastBitrate: s.LeastBitrate,
		JoinPicturesDecoded: s.JoinPicturesDecoded, FramesUndecoded: s.FramesUndecoded, RID: s.RID,
		Lattice: s.Lattice, FramesConcealed: s.FramesConcealed, SideInfoDropped: s.SideInfoDropped,
	}
	if s.FramesDecoded > 0 && !began.IsZero() {
		played := max(time.Since(s.FirstFrameAt), time.Second)
		r.TimeToFirstFrame = report.Milliseconds(s.FirstFrameAt.Sub(began))
		r.FramesPerSecond = report.Tenths(float64(s.FramesDecoded) / played.Seconds())
	}
	return r
}

func receivedAudio(s receiver.AudioStats) report.ReceivedAudio {
	return report.ReceivedAudio{
		Inbound: report.Inbound{
			SSRC: s.SSRC, PacketsReceived: s.PacketsReceived, BytesReceived: s.BytesReceived,
			PacketsLost: s.PacketsLost, Codec: s.Codec,
		},
		TotalSamplesReceived: s.TotalSamplesReceived, ConcealedSamples: s.ConcealedSamples,
		TotalAudioEnergy: s.TotalAudioEnergy,
	}
}
