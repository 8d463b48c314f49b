package call

import (
	"cmp"
	"time"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

// Report returns the call's figures so far, or as they were when it ended.
func (c *Call) Report() report.Call {
	c.mu.Lock()
	final, began, mode := c.final, c.began, c.mode
	c.mu.Unlock()
	if final != nil {
		return *final
	}

	out, in := c.sending.Stats(), c.receiving.Stats()
	r := report.Call{
		Number: c.config.Number, Connected: !began.IsZero(), Timeline: c.Timeline(0), Decisions: c.decisions.report(began),
		Control: report.Control{
			Mode: cmp.Or(mode, string(c.config.Mode)), RequestedMode: string(c.config.Mode),
			TMMBRSent: in.TMMBRSent, TMMBRReceived: out.TMMBRReceived, REMBSent: in.REMBSent, REMBReceived: out.REMBReceived,
			Recoveries: out.Recoveries, UpSwitches: out.UpSwitches, RecoveriesAsked: in.Recoveries, UpSwitchesAsked: in.UpSwitches,
			TargetBitrate: out.TargetBitrate, RequestedBitrate: in.RequestedBitrate,
			RoundTripTimeMsec: report.Milliseconds(cmp.Or(out.RoundTripTime, in.RoundTripTime)), BytesAcknowledged: out.BytesAcknowledged,
		},
	}
	if r.Connected {
		r.DurationSeconds = report.Seconds(time.Since(began))
	}
	sent, received := c.sender.Stats(), c.receivedStats()
	r.Sent.Video, r.Sent.Audio = each(sent.Video, sentVideo), each(sent.Audio, sentAudio)
	addShares(r.Sent.Video)
	r.Received.Video = each(received.Video, func(s receiver.VideoStats) report.ReceivedVideo { return receivedVideo(s, began) })
	// A vtpeer that is no echo gives its own PSNR, and may only happen to have the same source.
	if len(received.Video) > 0 && received.Video[0].PSNR == 0 {
		psnr, delay := c.media.echo.Result()
		r.Received.Video[0].PSNR, r.Received.Video[0].EchoDelayP95 = report.Tenths(psnr), report.Milliseconds(delay)
	}
	r.Received.Audio = each(received.Audio, receivedAudio)
	return r
}

// each never returns nil, which JSON would show as null.
func each[From, To any](items []From, convert func(From) To) []To {
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func sentAudio(s sender.TrackStats) report.SentAudio {
	return report.SentAudio{SSRC: s.SSRC, PacketsSent: s.PacketsSent, BytesSent: s.BytesSent}
}

func sentVideo(s sender.TrackStats) report.SentVideo {
	return report.SentVideo{
		SentAudio:     sentAudio(s),
		FramesEncoded: s.FramesEncoded, KeyFramesEncoded: s.KeyFramesEncoded, FramesSkipped: s.FramesSkipped,
		FrameWidth: s.FrameWidth, FrameHeight: s.FrameHeight, NACKCount: s.NACKCount, PLICount: s.PLICount,
		FECPacketsSent: s.FECPacketsSent, QualityLimitationReason: s.QualityLimitationReason, PSNR: report.Tenths(s.PSNR),
		JoinPicturesSent: s.JoinPicturesSent, Lattice: s.Lattice,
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
		Inbound:       report.Inbound{SSRC: s.SSRC, PacketsReceived: s.PacketsReceived, BytesReceived: s.BytesReceived, PacketsLost: s.PacketsLost},
		FramesDecoded: s.FramesDecoded, KeyFramesDecoded: s.KeyFramesDecoded, FramesDropped: s.FramesDropped,
		FrameWidth: s.FrameWidth, FrameHeight: s.FrameHeight, NACKCount: s.NACKCount, PLICount: s.PLICount,
		FreezeCount: s.FreezeCount, FreezeSeconds: report.Seconds(s.FreezeTime), PlayoutDelayP95: report.Milliseconds(s.PlayoutDelayP95),
		FECPacketsReceived: s.FECPacketsReceived, FECPacketsRecovered: s.FECPacketsRecovered, CaptureDelayP95: report.Milliseconds(s.CaptureDelayP95),
		PSNR: report.Tenths(s.PSNR), FramesLate: s.FramesLate, BucketsReceived: s.BucketsReceived, BucketsIgnored: s.BucketsIgnored,
		StartupDelay: report.Milliseconds(s.StartupDelay), PlayoutFloor: report.Milliseconds(s.PlayoutFloor),
		JoinPicturesDecoded: s.JoinPicturesDecoded, Lattice: s.Lattice, FramesConcealed: s.FramesConcealed, SideInfoDropped: s.SideInfoDropped,
	}
	if s.FramesDecoded > 0 && !began.IsZero() {
		r.TimeToFirstFrame = report.Milliseconds(s.FirstFrameAt.Sub(began))
		r.FramesPerSecond = report.Tenths(float64(s.FramesDecoded) / max(time.Since(s.FirstFrameAt), time.Second).Seconds())
	}
	return r
}

func receivedAudio(s receiver.AudioStats) report.ReceivedAudio {
	return report.ReceivedAudio{
		Inbound:              report.Inbound{SSRC: s.SSRC, PacketsReceived: s.PacketsReceived, BytesReceived: s.BytesReceived, PacketsLost: s.PacketsLost},
		TotalSamplesReceived: s.TotalSamplesReceived, ConcealedSamples: s.ConcealedSamples, TotalAudioEnergy: s.TotalAudioEnergy,
	}
}
