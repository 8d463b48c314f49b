package sender

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/video/adapt"
)

// track is one RTP stream of either kind: its terms, its clock and its numbering.
type track struct {
	negotiation
	ssrc     uint32
	control  *control
	feedback feedback
	fates    fates
	stats    counters
	// besideVideo is set, before it is run, if the connection sends any video.
	besideVideo bool
	// send runs until ctx or the track's source ends.
	send func(ctx context.Context) error

	// epoch is time zero, and has the timestamp firstStamp.
	epoch      time.Time
	firstStamp uint32
	sequence   uint16
}

// newTracks adds one to the connection, or one for each of some RIDs.
func (s *Sender) newTracks(codecs choice, rids []string) (tracks []*track, err error) {
	if len(rids) == 0 {
		rids = []string{""}
	}
	var out *webrtc.RTPSender
	for i, rid := range rids {
		local := &localTrack{id: fmt.Sprint("track", len(s.tracks)), rid: rid, codecs: codecs}
		if i == 0 {
			out, err = s.connection.AddTrack(local)
		} else {
			err = out.AddEncoding(local)
		}
		if err != nil {
			return nil, err
		}
		tracks = append(tracks, s.newTrack(out, local, uint32(out.GetParameters().Encodings[i].SSRC)))
	}
	return tracks, nil
}

func (s *Sender) newTrack(out *webrtc.RTPSender, local *localTrack, ssrc uint32) *track {
	t := &track{
		negotiation: negotiation{connection: s.connection, sender: out, local: local},
		ssrc:        ssrc,
		control:     s.control,
		epoch:       time.Now(),
		firstStamp:  rand.Uint32(),
		sequence:    firstSequence(),
	}
	t.stats.figures = TrackStats{SSRC: t.ssrc, RID: local.rid, QualityLimitationReason: string(adapt.None)}
	t.feedback = feedback{ssrc: t.ssrc, epoch: t.epoch, stats: &t.stats}
	t.fates.watch(t.feedback.onFate)
	if t.control.packets != nil {
		t.control.packets.WatchPackets(t.ssrc, t.onFate)
	}
	go wire.ReadRTCP(t.readRTCP, t.feedback.onRTCP)
	return t
}

func (t *track) readRTCP(buffer []byte) (int, interceptor.Attributes, error) {
	switch {
	case t.local.rid == "":
		return t.sender.Read(buffer)
	case t.sender.Track() == nil: // Pion forgets the RIDs of a sender that has stopped
		return 0, nil, io.ErrClosedPipe
	default:
		return t.sender.ReadSimulcast(buffer, t.local.rid)
	}
}

// firstSequence leaves room, since SRTP may lose count of a number that wraps in its first packets.
func firstSequence() uint16 { return uint16(rand.N(1 << 15)) }

func (t *track) now() time.Duration { return time.Since(t.epoch) }

// timestamp returns the RTP time of a capture time.
func (t *track) timestamp(captured time.Time) uint32 {
	return t.firstStamp + rtptime.Ticks(captured.Sub(t.epoch), t.terms().codec.ClockRate)
}

func (t *track) observeCapture(timestamp uint32, captured time.Time) {
	if t.control.audio != nil {
		t.control.audio.ObserveCapture(t.ssrc, timestamp, captured)
	}
}

// header returns that of the next packet.
func (t *track) header(terms *terms, timestamp uint32, marker bool) *rtp.Header {
	t.sequence++
	header := &rtp.Header{
		Version: 2, PayloadType: terms.payloadType, SSRC: t.ssrc,
		SequenceNumber: t.sequence, Timestamp: timestamp, Marker: marker,
	}
	if t.needsMID(terms) {
		// It fails only for an ID that is not valid, and a=ssrc names the stream too.
		_ = wire.SetExtension(header, terms.extensions[sdp.SDESMidURI], []byte(terms.mid))
		if terms.rid != "" {
			_ = wire.SetExtension(header, terms.extensions[sdp.SDESRTPStreamIDURI], []byte(terms.rid))
		}
	}
	return header
}

// needsMID reports whether the peer may still have to learn which section and layer an SSRC belongs to. A
// retransmission is a copy of its packet's header, and its own SSRC may first be used at any time.
func (t *track) needsMID(terms *terms) bool {
	fits := terms.mid != "" && len(terms.mid) <= mtu.MaxID
	return terms.has(sdp.SDESMidURI) && fits && (terms.hasRTX() || !t.feedback.hasReported())
}
