package recovery

import (
	"encoding/binary"
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtp"
	"github.com/pion/sdp/v3"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/rtp/mtu"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// localStream is a stream with its retransmissions and FEC, which come through the same writer.
type localStream struct {
	cc.Outgoing
	writer                  interceptor.RTPWriter
	sendTimeID, transportID uint8
	repairSSRC              uint32
	repairType              uint8
	repairNext              uint16
}

// packet is a copy that waits in the pacer.
type packet struct {
	stream     *localStream
	kind       cc.Kind
	header     rtp.Header
	payload    []byte
	attributes interceptor.Attributes

	buffer    []byte // holds the header's extensions and the payload
	sendTime  [3]byte
	transport [2]byte
}

var packets = sync.Pool{New: func() any { return new(packet) }}

// BindLocalStream implements interceptor.Interceptor.
func (i *Interceptor) BindLocalStream(info *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	stream := &localStream{
		Outgoing:    cc.Outgoing{Stream: wire.Stream(info)},
		writer:      writer,
		sendTimeID:  wire.ExtensionID(info, sdp.ABSSendTimeURI),
		transportID: wire.ExtensionID(info, sdp.TransportCCURI),
		repairSSRC:  info.SSRCRetransmission,
		repairType:  info.PayloadTypeRetransmission,
		repairNext:  uint16(rand.N(1 << 15)),
	}
	i.mu.Lock()
	defer i.mu.Unlock()
	stream.SetMaxPacketRate(i.maxPacketRate)
	i.sender.Add(i.elapsed(), &stream.Outgoing)
	if stream.Kind == cc.Video && stream.repairSSRC != 0 && stream.repairType != 0 {
		i.padded = stream
	}

	return interceptor.RTPWriterFunc(func(header *rtp.Header, payload []byte, attributes interceptor.Attributes) (int, error) {
		return i.write(stream, header, payload, attributes)
	})
}

func (i *Interceptor) write(stream *localStream, header *rtp.Header, payload []byte, attributes interceptor.Attributes) (int, error) {
	p := packets.Get().(*packet)
	p.stream, p.attributes = stream, attributes
	if err := p.copy(header, payload); err != nil {
		return 0, err
	}
	size := len(p.buffer)
	due, err := i.enqueue(p)
	if err != nil {
		return 0, err
	}
	if due {
		i.flush()
	}
	return size, nil
}

// probe sends padding while video is paused, so that a faster link is seen.
func (i *Interceptor) probe() {
	i.mu.Lock()
	stream := i.padded
	due := stream != nil && i.sender.Probe(i.elapsed())
	i.mu.Unlock()
	if !due {
		return
	}
	header := &rtp.Header{Version: 2, PayloadType: stream.repairType, SSRC: stream.repairSSRC, Padding: true, PaddingSize: cc.ProbeBytes}
	for range cc.ProbePackets {
		_, _ = i.write(stream, header, nil, interceptor.Attributes{}) // it fails only once closed
	}
}

// UnbindLocalStream implements interceptor.Interceptor.
func (i *Interceptor) UnbindLocalStream(info *interceptor.StreamInfo) {
	i.mu.Lock()
	defer i.mu.Unlock()
	i.sender.Remove(info.SSRC)
	if i.padded != nil && i.padded.SSRC == info.SSRC {
		i.padded = nil
	}
}

func (p *packet) copy(header *rtp.Header, payload []byte) error {
	headerSize := header.MarshalSize()
	p.buffer = slices.Grow(p.buffer[:0], headerSize+len(payload))[:headerSize]
	p.buffer = append(p.buffer, payload...)
	if _, err := header.MarshalTo(p.buffer); err != nil {
		return err
	}
	p.header = rtp.Header{CSRC: p.header.CSRC[:0], Extensions: p.header.Extensions[:0]}
	_, err := p.header.Unmarshal(p.buffer)
	p.header.PaddingSize, p.payload = header.PaddingSize, p.buffer[headerSize:]
	return err
}

func (p *packet) wireSize() int {
	return p.header.MarshalSize() + len(p.payload) + int(p.header.PaddingSize) + mtu.TransportOverhead
}

// enqueue reports whether a packet is due at once.
func (i *Interceptor) enqueue(p *packet) (due bool, err error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.closed {
		return false, io.ErrClosedPipe
	}
	if i.sender.Halted() || p.stream.Paused() {
		return false, nil
	}
	now := i.elapsed()
	p.kind = i.sender.OnWritten(now, &p.stream.Outgoing, p.header.SSRC, p.header.SequenceNumber, p.header.Timestamp, len(p.payload))
	if p.kind == cc.Repair && !i.sender.AdmitRepair(now, p.wireSize()) {
		return false, nil
	}
	i.pacer.Push(now, p.kind, p.wireSize(), p)
	return i.dueOrArm(now), nil
}

// flush writes the packets that are due.
func (i *Interceptor) flush() {
	i.writing.Lock()
	defer i.writing.Unlock()
	for p := i.dequeue(); p != nil; p = i.dequeue() {
		if _, err := p.stream.writer.Write(&p.header, p.payload, p.attributes); err != nil {
			i.log.Debugf("could not send a packet: %v", err)
		}
		p.stream, p.attributes = nil, nil
		packets.Put(p)
	}
}

func (i *Interceptor) dequeue() *packet {
	i.mu.Lock()
	defer i.mu.Unlock()
	if i.pacer.Bytes() == 0 {
		return nil
	}
	now := i.elapsed()
	if !i.dueOrArm(now) {
		return nil
	}
	p, _ := i.pacer.Pop(now, i.sender.PacingRate())
	stream, sent := p.stream, cc.Sent{Kind: p.kind}
	if stream.repairSSRC != 0 && p.header.SSRC == stream.repairSSRC {
		// Pion numbers a retransmission when it stores the original. The gaps
		// that this leaves can look like replays to the receiver's SRTP.
		p.header.SequenceNumber = stream.repairNext
		stream.repairNext++
	}
	if stream.sendTimeID != 0 {
		p.sendTime = wire.SendTime(now)
		_ = wire.SetExtension(&p.header, stream.sendTimeID, p.sendTime[:]) // a header with no room goes untimed
	}
	if stream.transportID != 0 {
		binary.BigEndian.PutUint16(p.transport[:], i.transportNext)
		if wire.SetExtension(&p.header, stream.transportID, p.transport[:]) == nil {
			sent.Transport, sent.Numbered = i.transportNext, true
			i.transportNext++
		}
	}
	sent.SSRC, sent.Sequence, sent.Size = p.header.SSRC, p.header.SequenceNumber, p.wireSize()
	i.sender.OnSent(now, sent, len(p.payload))
	return p
}

// dueOrArm reports whether a packet is due. If one is still to wait, it sets the timer.
func (i *Interceptor) dueOrArm(now time.Duration) bool {
	if i.pacer.Due(now) {
		return true
	}
	if due, waiting := i.pacer.Next(); waiting && due != i.timerDue {
		i.timerDue = due
		i.timer.Reset(due - now)
	}
	return false
}

func (i *Interceptor) onTimer() {
	i.mu.Lock()
	i.timerDue = 0 // an injected clock may lag the timer, which must then be set again
	i.mu.Unlock()
	i.flush()
}
