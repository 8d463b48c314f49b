package feedback

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/ccfb"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/rtp/compound"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// maxReported bounds the SSRCs in RFC 8888 feedback. Pion's recorder keeps each for good, and lists all.
const maxReported = 48

// Recorder gathers arrivals, and makes feedback of them. It is a plain state machine.
type Recorder struct {
	epoch   time.Time
	ssrc    uint32
	header  rtp.Header
	cadence cc.Cadence
	// Each of Pion's recorders is made when a packet first needs it.
	transportCC *twcc.Recorder
	ccfb        *ccfb.Recorder
	reported    []uint32
	// news counts the packets since the last message, and messages those of transport-cc so far.
	news     int
	messages uint8
	// last is the last media stream that was bound. Pion binds a repair stream right after its own.
	last Stream
}

// Stream is what one agreed.
type Stream struct {
	media       uint32
	transportID uint8
	agreedCCFB  bool
}

// NewRecorder returns one that signs with ssrc. epoch is the wall-clock time at time zero.
func NewRecorder(epoch time.Time, ssrc uint32) *Recorder { return &Recorder{epoch: epoch, ssrc: ssrc} }

// Bind reports whether a stream has agreed to any feedback.
func (r *Recorder) Bind(info *interceptor.StreamInfo) (stream Stream, agreed bool) {
	if wire.Kind(info) != cc.Repair {
		r.last = Stream{media: info.SSRC, agreedCCFB: slices.Contains(info.RTCPFeedback, wire.CCFB)}
	}
	stream = r.last
	stream.transportID = wire.ExtensionID(info, sdp.TransportCCURI)
	return stream, stream.agreedCCFB || stream.transportID != 0
}

// OnRTP takes a packet as it arrives.
func (r *Recorder) OnRTP(now time.Duration, stream Stream, packet []byte) {
	if _, err := r.header.Unmarshal(packet); err != nil {
		return
	}
	switch number := r.header.GetExtension(stream.transportID); {
	case stream.transportID != 0 && len(number) >= 2:
		if r.transportCC == nil {
			r.transportCC = twcc.NewRecorder(r.ssrc)
		}
		r.transportCC.Record(stream.media, binary.BigEndian.Uint16(number), now.Microseconds())
	case stream.agreedCCFB:
		r.recordCCFB(now)
	default:
		return
	}
	r.news++
	r.cadence.OnMedia(len(packet) + mtu.TransportOverhead)
}

func (r *Recorder) recordCCFB(now time.Duration) {
	if !slices.Contains(r.reported, r.header.SSRC) {
		if r.ccfb == nil || len(r.reported) == maxReported {
			r.ccfb, r.reported = ccfb.NewRecorder(), nil
		}
		r.reported = append(r.reported, r.header.SSRC)
	}
	r.ccfb.AddPacket(r.epoch.Add(now), r.header.SSRC, r.header.SequenceNumber, 0)
}

// Poll returns the messages that are due, each for a datagram of its own. Call it every tuning.FeedbackInterval.
func (r *Recorder) Poll(now time.Duration) (packets []rtcp.Packet) {
	if !r.cadence.Due(now, tuning.FeedbackInterval) || r.news == 0 {
		return nil
	}
	r.cadence.OnSent(now)
	if r.transportCC != nil {
		for _, whole := range r.transportCC.BuildFeedbackPacket() {
			for _, part := range split(whole.(*rtcp.TransportLayerCC)) {
				part.FbPktCount = r.messages
				packets, r.messages = append(packets, part), r.messages+1
			}
		}
	}
	if r.ccfb != nil {
		// Given room, the recorder repeats all that came since the oldest loss. It may pad each stream's block.
		room := min(100+16*r.news, compound.MaxFeedback-2*len(r.reported))
		packets = append(packets, r.ccfb.BuildReport(r.epoch.Add(now), room))
	}
	r.news = 0
	return packets
}

// split cuts a message that is too large for a datagram. Pion's recorder knows no limit.
func split(whole *rtcp.TransportLayerCC) (parts []*rtcp.TransportLayerCC) {
	if whole.MarshalSize() <= compound.MaxFeedback {
		return []*rtcp.TransportLayerCC{whole}
	}
	// At worst a packet takes two bytes of time, a chunk of its own and one for the gap before it.
	const perPart = (compound.MaxFeedback - 40) / 6
	recorder := twcc.NewRecorder(whole.SenderSSRC)
	flush := func() {
		for _, part := range recorder.BuildFeedbackPacket() {
			parts = append(parts, part.(*rtcp.TransportLayerCC))
		}
	}
	base := time.Duration(whole.ReferenceTime) * wire.TransportCCTick
	for i, status := range wire.AppendStatuses(nil, whole) {
		if status.Timed {
			recorder.Record(whole.MediaSSRC, whole.BaseSequenceNumber+uint16(i), (base + status.After).Microseconds())
		}
		if recorder.PacketsHeld() == perPart {
			flush()
		}
	}
	flush()
	return parts
}
