package room

import (
	"cmp"
	"errors"
	"image"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/cc/tuning"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/rtp/fec"
	"github.com/vtpeer/vtpeer/internal/rtp/forward"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

const (
	// maxEncodings bounds a track's simulcast streams. Browsers send three or four.
	maxEncodings = 4
	// repairInterval wakes a read while packets are missing. Pion looks for retransmissions only as a read begins.
	repairInterval = 2 * time.Millisecond
)

// uplink is the leg on which a member publishes.
type uplink struct {
	mu        sync.Mutex
	publisher forward.Publisher
	rtt       time.Duration
}

// stream is one of a track's RTP streams. The uplink's lock guards it.
type stream struct {
	*forward.Stream
	ssrc uint32
	// isFirst is set for the one that began before any other of its track.
	isFirst bool
	// usesFIR is set for a publisher that takes no PLI, and firs counts those sent.
	usesFIR bool
	firs    uint8
	// These are as control last saw them, under the room's lock.
	still *forward.Still
	size  image.Point
	// offAt is when it was last not being sent.
	offAt time.Duration
}

// Publish passes a track on until it ends. Call it from OnTrack, with the same arguments.
func (m *Member) Publish(remote *webrtc.TrackRemote, from *webrtc.RTPReceiver) error {
	var t *track
	if transceiver := from.RTPTransceiver(); transceiver != nil {
		t = m.trackAt(transceiver.Mid())
	}
	if t == nil {
		return nil
	}
	s := m.uplink.open(t, remote, from.GetParameters().Codecs)
	if s == nil {
		m.Log.Warn("further simulcast encodings are not passed on", "limit", maxEncodings)
		return nil
	}
	stopRecording, err := m.onStream(t, s)
	if err != nil {
		return err
	}
	defer stopRecording()

	// Serving many viewers takes a while, and must not put off the reading, by which arrivals are timed.
	queue := make(chan *forward.Packet, queueSize)
	var serving sync.WaitGroup
	serving.Go(func() { t.serve(queue) })
	m.read(remote, s, queue)
	close(queue)
	serving.Wait()
	return nil
}

// open returns nil if the track has too many streams.
func (u *uplink) open(t *track, remote *webrtc.TrackRemote, agreed []webrtc.RTPCodecParameters) *stream {
	config := forward.StreamConfig{
		ClockRate: remote.Codec().ClockRate, Audio: t.kind == audioKind, Formats: map[uint8]*forward.Format{},
	}
	s := &stream{ssrc: uint32(remote.SSRC())}
	for _, each := range agreed {
		if entry, known := registry.ByMimeType(each.MimeType); known {
			config.Formats[uint8(each.PayloadType)] = forward.NewFormat(entry, codec.ParseParameters(each.SDPFmtpLine))
			takes := func(kind, parameter string) bool {
				return slices.Contains(each.RTCPFeedback, webrtc.RTCPFeedback{Type: kind, Parameter: parameter})
			}
			config.NACK, s.usesFIR = takes("nack", ""), takes("ccm", "fir") && !takes("nack", "pli")
		}
	}
	redundancy, _ := fec.Negotiated(agreed)
	config.RED = redundancy.RED

	u.mu.Lock()
	defer u.mu.Unlock()
	if len(t.streams) == maxEncodings {
		return nil
	}
	s.offAt = t.owner.room.now()
	s.Stream, s.isFirst = u.publisher.Add(config), len(t.streams) == 0
	t.streams = append(t.streams, s)
	return s
}

func (m *Member) read(remote *webrtc.TrackRemote, s *stream, queue chan<- *forward.Packet) {
	var failures wire.ReadFailures
	var packet rtp.Packet
	var packets []*forward.Packet
	var wasRepairing bool
	for raw := make([]byte, wire.MTU); ; {
		n, attributes, err := remote.Read(raw)
		if errors.Is(err, webrtc.ErrCodecNotFound) {
			err = nil // it has a place in the numbering all the same
		}
		netErr, isNet := errors.AsType[net.Error](err)
		if woken := isNet && netErr.Timeout(); !woken && !failures.Continue(err) {
			return
		}
		if err == nil && packet.Unmarshal(raw[:n]) == nil {
			packets = m.take(packets[:0], s, &packet, attributes.Get(webrtc.AttributeRtxPayloadType) != nil)
			for _, p := range packets {
				queue <- p
			}
		}
		repairing := m.request(s)
		if repairing {
			_ = remote.SetReadDeadline(time.Now().Add(repairInterval)) // a failure shows in the next read
		} else if wasRepairing {
			_ = remote.SetReadDeadline(time.Time{})
		}
		wasRepairing = repairing
	}
}

func (m *Member) take(out []*forward.Packet, s *stream, packet *rtp.Packet, resent bool) []*forward.Packet {
	m.uplink.mu.Lock()
	defer m.uplink.mu.Unlock()
	return s.Push(out, m.room.now(), packet, resent)
}

// request asks the publisher for what a stream lacks, and reports whether any packet may yet come.
func (m *Member) request(s *stream) (repairing bool) {
	var requests []rtcp.Packet
	m.uplink.mu.Lock()
	missing, keyFrame := s.Requests(m.room.now(), cmp.Or(m.uplink.rtt, tuning.AssumedRTT))
	if len(missing) > 0 {
		pairs := rtcp.NackPairsFromSequenceNumbers(missing)
		requests = append(requests, &rtcp.TransportLayerNack{MediaSSRC: s.ssrc, Nacks: pairs})
	}
	if keyFrame && s.usesFIR {
		s.firs++
		requests = append(requests, &rtcp.FullIntraRequest{FIR: []rtcp.FIREntry{{SSRC: s.ssrc, SequenceNumber: s.firs}}})
	} else if keyFrame {
		requests = append(requests, &rtcp.PictureLossIndication{MediaSSRC: s.ssrc})
	}
	repairing = s.Repairing()
	m.uplink.mu.Unlock()
	if requests != nil {
		_ = m.Peer.WriteRTCP(requests) // asked again until it works
	}
	return repairing
}

// wantKeyFrame has one asked for. It does not wait for the stream's next packet, since a still screen sends none.
func (m *Member) wantKeyFrame(s *stream) {
	m.uplink.mu.Lock()
	s.WantKeyFrame(m.room.now())
	m.uplink.mu.Unlock()
	m.request(s)
}
