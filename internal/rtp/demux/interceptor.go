package demux

import (
	"errors"
	"io"
	"os"
	"strings"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// wrapper is the one interceptor that Pion sees. It wraps the others, so that it chooses what they read.
type wrapper struct{ *Demux }

func (w wrapper) NewInterceptor(id string) (interceptor.Interceptor, error) {
	chain, err := w.config.Interceptors.Build(id)
	w.chain = chain
	return w, err
}

func (w wrapper) BindRTCPReader(reader interceptor.RTCPReader) interceptor.RTCPReader {
	if w.ownsRTCP {
		return reader // what it reads has passed the chain already
	}
	return w.chain.BindRTCPReader(reader)
}

func (w wrapper) BindRTCPWriter(writer interceptor.RTCPWriter) interceptor.RTCPWriter {
	write := func(compound []rtcp.Packet, attributes interceptor.Attributes) (int, error) {
		compound, err := w.currentSwaps().applyToCompound(compound)
		if err != nil {
			return 0, err
		}
		return writer.Write(compound, attributes)
	}
	return w.chain.BindRTCPWriter(interceptor.RTCPWriterFunc(write))
}

func (w wrapper) BindLocalStream(info *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	w.mu.Lock()
	w.local[info.SSRC] = true
	w.mu.Unlock()
	return w.chain.BindLocalStream(info, writer)
}

func (w wrapper) UnbindLocalStream(info *interceptor.StreamInfo) { w.chain.UnbindLocalStream(info) }

// BindRemoteStream sets Pion's reader aside, since that wakes only for packets with the stream's own SSRC.
func (w wrapper) BindRemoteStream(info *interceptor.StreamInfo, _ interceptor.RTPReader) interceptor.RTPReader {
	packets := w.packetsOf(info.SSRC)
	if packets == nil {
		return readerOf(closedQueue())
	}
	reader := w.chain.BindRemoteStream(info, readerOf(packets))
	if strings.EqualFold(info.MimeType, webrtc.MimeTypeRTX) {
		return w.readAhead(reader)
	}
	return reader
}

// readAhead passes retransmissions through the chain as they come. Given a BufferFactory, Pion
// reads none before the track's first Read, and a browser's first probes would go unanswered.
func (w wrapper) readAhead(reader interceptor.RTPReader) interceptor.RTPReader {
	ahead := newQueue(rtpQueueSize)
	started := w.spawn(func() {
		defer ahead.Close()
		drain(reader.Read, ahead.push)
	})
	if !started {
		return reader
	}
	return readerOf(ahead)
}

func (w wrapper) UnbindRemoteStream(info *interceptor.StreamInfo) {
	if w.packetsOf(info.SSRC) != nil {
		w.chain.UnbindRemoteStream(info)
	}
}

func (w wrapper) Close() error {
	w.close()
	return w.chain.Close()
}

// readerOf makes the innermost reader of a chain, for RTP or RTCP.
func readerOf(from io.Reader) interceptor.RTPReaderFunc {
	return func(buffer []byte, attributes interceptor.Attributes) (int, interceptor.Attributes, error) {
		n, err := from.Read(buffer)
		return n, attributes, err
	}
}

// drain reads a chain until it closes. A packet at which an interceptor fails is skipped.
func drain(read interceptor.RTPReaderFunc, take func(packet []byte)) {
	for buffer := make([]byte, wire.MTU); ; {
		n, _, err := read(buffer, nil)
		switch {
		case err == nil:
			take(buffer[:n])
		case errors.Is(err, io.EOF), os.IsTimeout(err):
			return
		}
	}
}
