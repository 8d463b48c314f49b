package receiver

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/pion/rtp"

	"github.com/vtpeer/vtpeer/internal/audio/stretch"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/continuity"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

type audioTrack struct {
	player
	// payloadTypes are those of the track's codec. Others, such as DTMF, are not played.
	payloadTypes []uint8
	headers      headerReader
	redundancy   redundancy
	decoder      codec.AudioDecoder
	// sound is nil unless the sink takes it.
	sound *stretch.Stream

	buffer *jitter.Audio
	stats  AudioStats
}

func newAudioTrack(p player, c *codec.Codec) *audioTrack {
	parameters := p.from.GetParameters()
	t := &audioTrack{player: p, headers: newHeaderReader(parameters), stats: AudioStats{SSRC: uint32(p.remote.SSRC())}}
	t.decoder, t.redundancy = c.Audio.NewDecoder(p.sink.layout()), newRedundancy(parameters.Codecs, c)
	for _, agreed := range parameters.Codecs {
		if strings.EqualFold(agreed.MimeType, c.MimeType) {
			t.payloadTypes = append(t.payloadTypes, uint8(agreed.PayloadType))
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.buffer = t.sync.NewAudio(c)
	return t
}

func (t *audioTrack) play() {
	defer t.decoder.Close()
	if t.sink.takesSound() {
		t.sound = stretch.NewStream(t.sink.layout(), t.sink.writeSound)
		defer t.sound.Close()
	}
	t.run(t.buffer, t.read, t.show)
}

func (t *audioTrack) read() {
	var packet rtp.Packet
	var failures wire.ReadFailures
	for raw := make([]byte, wire.MTU); ; {
		n, _, err := t.readPacket(raw)
		if !failures.Continue(err) {
			return
		}
		if err == nil && packet.Unmarshal(raw[:n]) == nil {
			t.tell(t.push(&packet))
		}
	}
}

func (t *audioTrack) push(packet *rtp.Packet) continuity.Break {
	recovered := t.redundancy.unwrap(packet)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.PacketsReceived++
	t.stats.BytesReceived += len(packet.Payload)
	found := t.buffer.Push(t.now(), t.unpack(packet, false))
	for i := range recovered {
		t.buffer.Push(t.now(), t.unpack(&recovered[i], true))
	}
	t.wake(t.buffer)
	return found
}

func (t *audioTrack) unpack(packet *rtp.Packet, recovered bool) jitter.Packet {
	p := jitter.Packet{Header: t.headers.read(t.now(), &packet.Header, recovered)}
	if slices.Contains(t.payloadTypes, packet.PayloadType) {
		p.Payload = bytes.Clone(packet.Payload)
	}
	return p
}

func (t *audioTrack) show(frame jitter.Frame) {
	captured := t.epoch.Add(frame.Captured)
	samples, err := t.decode(frame)
	if err != nil {
		return
	}
	if frame.Gap == 0 {
		t.sink.writeFrame(frame.Frame, captured)
	}
	if samples != nil {
		t.sink.writeSamples(samples, captured)
	}
	if samples != nil && t.sound != nil {
		t.sound.Write(samples)
	}
	t.count(frame, samples)
}

func (t *audioTrack) decode(frame jitter.Frame) ([]int16, error) {
	switch {
	case !frame.Codec.Available || t.sink.SkipDecoding:
		return nil, nil
	case frame.Gap > 0:
		return t.decoder.Conceal(frame.Gap, frame.Data)
	default:
		return t.decoder.Decode(frame.Data)
	}
}

func (t *audioTrack) count(frame jitter.Frame, samples []int16) {
	length := cmp.Or(frame.Gap, frame.Codec.Audio.Duration(frame.Data))
	count := int(rtptime.Ticks(length, codec.SampleRate))
	var energy float64
	for _, sample := range samples {
		energy += float64(sample) * float64(sample)
	}
	energy /= float64(t.sink.layout().Channels())
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stats.Codec = frame.Codec.Name
	t.stats.TotalSamplesReceived += count
	t.stats.TotalAudioEnergy += energy / (1 << 30) / codec.SampleRate
	if frame.Gap > 0 && !frame.Silence {
		t.stats.ConcealedSamples += count
	}
}

func (t *audioTrack) snapshot() AudioStats {
	stats := t.stats
	stats.PacketsLost = t.buffer.Lost()
	return stats
}
