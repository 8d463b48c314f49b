package packets

import (
	"math"
	"slices"
)

const ticksPerMS = 90

type frame struct {
	capturedMS, doneMS float64
	damaged, ended     bool
	lastSequence       uint16
}

func (f frame) delayMS() float64 { return f.doneMS - f.capturedMS }

// videoOf keeps the stream with the most bytes, less its padding. That
// leaves out audio, probes, and retransmissions on an RTX stream.
func videoOf(packets []Packet) []Packet {
	media := slices.DeleteFunc(slices.Clone(packets), func(p Packet) bool { return !p.rtp || p.padding })
	bytes := map[uint32]int{}
	var top uint32
	for _, p := range media {
		bytes[p.ssrc] += p.size
		if bytes[p.ssrc] > bytes[top] {
			top = p.ssrc
		}
	}
	return slices.DeleteFunc(media, func(p Packet) bool { return p.ssrc != top })
}

// framesOf dates each frame by its RTP timestamp, and takes the promptest
// frame of the run as sent at once. So time in the sender's own queue counts.
func framesOf(video []Packet) []frame {
	var frames []frame
	index, offset := map[uint32]int{}, math.Inf(1)
	for _, p := range video {
		i, seen := index[p.timestamp]
		if !seen {
			i, index[p.timestamp] = len(frames), len(frames)
			frames = append(frames, frame{capturedMS: float64(int32(p.timestamp-video[0].timestamp)) / ticksPerMS})
			offset = min(offset, p.inMS-frames[i].capturedMS)
		}
		f := &frames[i]
		if f.ended {
			continue // repair data for a frame that was already sent whole
		}
		f.damaged = f.damaged || p.lost || seen && p.sequence != f.lastSequence+1
		f.doneMS, f.ended, f.lastSequence = max(f.doneMS, p.outMS), p.marker, p.sequence
	}
	for i := range frames {
		frames[i].damaged = frames[i].damaged || !frames[i].ended
		frames[i].capturedMS += offset
	}
	return frames
}
