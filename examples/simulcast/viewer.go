package main

import (
	"log"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/rtp/codecs"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
)

// viewer splices layers into one stream.
type viewer struct {
	track           *webrtc.TrackLocalStaticRTP
	rate            *recovery.Interceptor
	current, wanted *layer
	// lost is set while it waits for a key frame that it asked for.
	lost bool

	// The shifts make the current layer's numbers go on from the last one's.
	sequenceShift  uint16
	timestampShift uint32
	newest         rtp.Header
	newestAt       time.Time
	// spliced counts the packets of the current layer.
	spliced int
}

func (v *viewer) forward(from *layer, packet rtp.Packet, key bool) {
	if key && from == v.wanted {
		v.lost = false
		if from != v.current {
			v.splice(from, packet.Header)
		}
	}
	if from != v.current {
		return
	}
	packet.SequenceNumber += v.sequenceShift
	packet.Timestamp += v.timestampShift
	switch ahead := int(int16(packet.SequenceNumber - v.newest.SequenceNumber)); {
	case ahead > 0:
		v.newest, v.newestAt, v.spliced = packet.Header, time.Now(), v.spliced+ahead
	case -ahead >= v.spliced:
		return // its number was given to the last layer
	}
	_ = v.track.WriteRTP(&packet) // it fails only as the call ends
}

func (v *viewer) splice(to *layer, key rtp.Header) {
	log.Printf("forwarding the layer of %d kbit/s", to.bitrate/1000)
	gap := uint32(1)
	if v.current != nil {
		gap += uint32(time.Since(v.newestAt).Milliseconds()) * (vp8.ClockRate / 1000)
	}
	v.current, v.spliced = to, 0
	v.sequenceShift = v.newest.SequenceNumber + 1 - key.SequenceNumber
	v.timestampShift = v.newest.Timestamp + gap - key.Timestamp
}

// neutralize takes out of a packet what belongs to its layer or its connection, which is the
// picture IDs and the header extensions. It reports whether the packet begins a key frame.
func neutralize(packet *rtp.Packet) (key bool) {
	packet.ClearExtensions()
	var descriptor codecs.VP8Packet
	frame, err := descriptor.Unmarshal(packet.Payload)
	if err != nil || len(frame) == 0 {
		return false
	}
	const extended = 0x80
	packet.Payload = append([]byte{packet.Payload[0] &^ extended}, frame...)
	return descriptor.S == 1 && descriptor.PID == 0 && frame[0]&1 == 0
}
