package forward

import (
	"bytes"
	"cmp"
	"image"
	"time"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/payload"
)

// Stream is one RTP stream of a publisher: a track, or one of its simulcast encodings.
type Stream struct {
	config     StreamConfig
	publisher  *Publisher
	continuity *continuity.Stream
	// shift moves capture times onto the clock that the publisher's streams share.
	shift time.Duration

	// history is nil until a packet has come.
	history  *history
	frames   frames
	counters payload.Counters
	gaps     gaps
	keys     keys
	meter    rateMeter
	stats    Stats
}

// Stats describes a Stream.
type Stats struct {
	// Format is that of the latest media, which came at Arrived. It is nil before the first, which came at Began.
	Format         *Format
	Began, Arrived time.Duration
	// Bytes counts payload, and Lost what no repair made good.
	Packets, Bytes, Lost int
	Frames, KeyFrames    int
	NACKs, KeyRequests   int
	// Size is that of the latest key frame, where its first packet tells.
	Size image.Point
}

// Push takes a packet as it arrives, and appends what there is to pass on. It keeps no part of raw.
func (s *Stream) Push(out []*Packet, now time.Duration, raw *rtp.Packet, resent bool) []*Packet {
	payloadType, data := raw.PayloadType, raw.Payload
	var copies []fec.Block
	if s.config.RED != 0 && payloadType == s.config.RED {
		payloadType, data, copies, _ = fec.SplitRED(data) // a malformed one is left with no data
	}
	format := s.config.Formats[payloadType]
	isMedia := len(data) > 0 && format != nil
	if s.history == nil && (resent || !isMedia) {
		return out
	}
	at := s.continuity.OnPacket(now, continuity.Packet{
		SSRC: raw.SSRC, Sequence: raw.SequenceNumber, Timestamp: raw.Timestamp, EndsFrame: raw.Marker,
		Auxiliary: resent || !isMedia, MayReorder: isMedia && format.Video != nil && format.Video.Storage.Reorders,
	})
	if at.Stale {
		return out
	}
	if s.history == nil || at.Break.Renumbers() {
		s.history, s.frames, s.gaps, s.keys.first = newHistory(at.Number), frames{}, nil, nil
	}
	// The copies are of the packets just before, oldest first.
	for i, block := range copies {
		if number := at.Number - int64(len(copies)-i); number > s.history.highest {
			p := &Packet{number: number, timestamp: raw.Timestamp - block.Age}
			out = append(out, s.add(now, p, block.PayloadType, block.Data))
		}
	}
	if !s.history.lacks(at.Number) {
		return out
	}
	p := &Packet{number: at.Number, timestamp: raw.Timestamp, Marker: raw.Marker}
	return append(out, s.add(now, p, payloadType, data))
}

// add completes a packet that has its place, and keeps it.
func (s *Stream) add(now time.Duration, p *Packet, payloadType uint8, data []byte) *Packet {
	p.stream, p.history, p.arrived = s, s.history, now
	p.Captured = s.continuity.Captured(p.timestamp) + s.shift
	if format := s.config.Formats[payloadType]; format != nil && len(data) > 0 {
		p.Format, p.Payload = format, bytes.Clone(data)
		if s.config.Audio {
			p.entry, p.hasEntry = p.number, true
		} else {
			s.readVideo(p)
		}
	}
	s.followGaps(now, p.number)
	s.history.add(p)
	if p.Format != nil {
		s.stats.Began = cmp.Or(s.stats.Began, now)
		s.stats.Format, s.stats.Arrived = p.Format, now
		s.stats.Packets, s.stats.Bytes = s.stats.Packets+1, s.stats.Bytes+len(p.Payload)
	}
	if mayComplete := p.Marker || p.number < p.newest; mayComplete && s.keys.holds(p) {
		s.keys.collect()
	}
	return p
}

// readVideo leaves a packet that its format cannot read with no media.
func (s *Stream) readVideo(p *Packet) {
	piece, err := p.Format.Depacketizer.Depacketize(p.Payload, p.Marker)
	if err != nil {
		p.Format, p.Payload = nil, nil
		return
	}
	var isNew bool
	p.Piece = piece
	p.frame, isNew = s.frames.of(p.timestamp, piece)
	if isNew {
		s.stats.Frames++
	}
	if counted, ok := p.Format.Payload.(payload.Counted); ok {
		p.fields = counted.Fields(p.Payload)
		p.counters = p.fields.Read(p.Payload, s.counters)
		s.counters = p.counters
	}
	if s.keys.onPacket(p) {
		s.stats.KeyFrames++
		if size, known := p.Format.Video.KeyFrameSize(p.Format.Depacketizer.Join([][]byte{piece.Data})); known {
			s.stats.Size = size
		}
	}
	if first := s.keys.first; first != nil && p.arrived-first.arrived <= freshFor {
		p.entry, p.hasEntry = first.number, true
	}
	s.meter.add(p.arrived, p.frame.layer, len(p.Payload), s.keys.holds(p))
}

func (s *Stream) followGaps(now time.Duration, number int64) {
	if number <= s.history.highest {
		s.gaps.fill(number)
		return
	}
	s.lose(s.gaps.open(now, s.history.highest+1, number))
}

// lose counts packets that will not come. Every viewer of a video then needs a key frame.
func (s *Stream) lose(count int) {
	s.stats.Lost += count
	s.keys.wanted = s.keys.wanted || count > 0 && !s.config.Audio
}

// OnSenderReport takes the two times of an SR.
func (s *Stream) OnSenderReport(now time.Duration, ntp uint64, timestamp uint32) {
	s.continuity.OnSenderReport(now, ntp, timestamp)
	s.publisher.align()
}

// WantKeyFrame has one asked for until it comes, unless one has only just come.
func (s *Stream) WantKeyFrame(now time.Duration) {
	s.keys.wanted = s.keys.wanted || s.keys.first == nil || now-s.keys.first.arrived > freshFor
}

// Requests returns what to ask of the publisher now.
func (s *Stream) Requests(now, rtt time.Duration) (missing []uint16, keyFrame bool) {
	s.lose(s.gaps.expire(now, rtt))
	if s.config.NACK {
		missing = s.gaps.due(now, rtt)
	}
	if len(missing) > 0 {
		s.stats.NACKs++
	}
	keyFrame = s.keys.due(now, rtt)
	if keyFrame {
		s.stats.KeyRequests++
	}
	return missing, keyFrame
}

// Repairing reports whether a packet may yet be resent.
func (s *Stream) Repairing() bool { return s.config.NACK && len(s.gaps) > 0 }

// Rates returns those of about the last second.
func (s *Stream) Rates(now time.Duration) Rates { return s.meter.rates(now) }

// Still returns the latest key frame that has come whole, or nil.
func (s *Stream) Still() *Still { return s.keys.still }

// Stats returns the figures so far.
func (s *Stream) Stats() Stats { return s.stats }
