package receiver

import "time"

// Stats lists the tracks in the order in which they began.
type Stats struct {
	Video []VideoStats
	Audio []AudioStats
}

// VideoStats describes a video track. Names follow W3C getStats.
type VideoStats struct {
	SSRC uint32
	// RID names a simulcast layer, each of which is a track.
	RID string
	// Codec is that of the last frame, as SDP names it: "VP8", for one.
	Codec string
	// BytesReceived counts payload. PacketsLost counts what no repair made good.
	PacketsReceived, BytesReceived, PacketsLost int
	// FECPacketsRecovered counts the packets that FEC repaired.
	FECPacketsReceived, FECPacketsRecovered int
	NACKCount, PLICount                     int

	FramesDecoded, KeyFramesDecoded, FramesDropped int
	FrameWidth, FrameHeight                        int
	// FramesUndecoded are those of FramesDecoded that were ready for a decoder, but went to none.
	FramesUndecoded int

	// FreezeTime adds up the gaps of over 200 ms between pictures, with one that is still open.
	FreezeTime  time.Duration
	FreezeCount int
	// TotalFreezesDuration and TotalFreezes are the W3C's totalFreezesDuration and freezeCount. They go by
	// the frame rate, so steady slides have none, and count a gap once the next picture has ended it.
	TotalFreezesDuration time.Duration
	TotalFreezes         int
	// PlayoutDelay is the last frame's time from capture to playout, less the
	// shortest transit time seen. PlayoutDelayP95 is over all frames.
	PlayoutDelay, PlayoutDelayP95 time.Duration
	// CaptureDelayP95 is the whole time from capture to playout, by the sender's
	// reports, with the path taken to be half of the round trip. It is zero without them.
	CaptureDelayP95 time.Duration
	// PSNR is that of the luma against the source, in dB, as a vtpeer sender gives it, or zero.
	PSNR float64
	// FirstFrameAt is when the first picture was shown.
	FirstFrameAt time.Time
	// FramesLate counts those that came after their playout time.
	FramesLate int

	// BucketsReceived counts a vtpeer's announcements of leaky buckets, and BucketsIgnored those that made no sense.
	BucketsReceived, BucketsIgnored int
	// StartupDelay and PlayoutFloor are what those buckets needed on the measured link: at first, and now.
	StartupDelay, PlayoutFloor time.Duration
	// BufferSize is the bytes that they need now, and LeastBitrate the slowest link
	// on which the stream fits the buffer that the track can have, in bits per second.
	BufferSize, LeastBitrate int

	// JoinPicturesDecoded counts the key frames that were a channel's cheap ones.
	JoinPicturesDecoded int
	// Lattice is the shape that the sender uses, or empty for plain video. FramesConcealed were shown
	// with a lattice missing, and SideInfoDropped counts side information that made no sense.
	Lattice                          string
	FramesConcealed, SideInfoDropped int
}

// AudioStats describes an audio track. Names follow W3C getStats.
type AudioStats struct {
	SSRC uint32
	// Codec is as SDP names it.
	Codec string
	// PacketsLost includes those that came too late to be played.
	PacketsReceived, BytesReceived, PacketsLost int
	// TotalSamplesReceived includes silences, and the ConcealedSamples that stood in for lost packets.
	TotalSamplesReceived, ConcealedSamples int
	// TotalAudioEnergy is the square of the level, from 0 to 1, summed over seconds.
	TotalAudioEnergy float64
}

// histogram counts delays by the millisecond, so that a long call takes no more memory.
type histogram struct {
	counts []uint32
	total  int
}

func (h *histogram) add(delay time.Duration) {
	ms := int(max(0, min(delay, time.Minute).Milliseconds()))
	if ms >= len(h.counts) {
		h.counts = append(h.counts, make([]uint32, ms+1-len(h.counts))...)
	}
	h.counts[ms]++
	h.total++
}

func (h *histogram) percentile(rank int) time.Duration {
	seen := 0
	for ms, count := range h.counts {
		seen += int(count)
		if seen*100 >= h.total*rank {
			return time.Duration(ms) * time.Millisecond
		}
	}
	return 0
}
