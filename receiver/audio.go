package receiver

import (
	"bytes"
	"cmp"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

type audioTrack struct {
	player
	decoder codec.OpusDecoder

	buffer *jitter.Audio
	stats  AudioStats
}

func newAudioTrack(p player) *audioTrack {
	t := &audioTrack{player: p, stats: AudioStats{SSRC: uint32(p.remote.SSRC())}}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.buffer = t.sync.NewAudio()
	return t
}

func (t *audioTrack) play() {
	defer t.decoder.Close()
	t.run(t.buffer, t.read, t.show)
}

func (t *audioTrack) read() {
	var packet rtp.Packet
	var patience wire.Patience
	for raw := make([]byte, wire.MTU); ; {
		n, _, err := t.remote.Read(raw)
		if !patience.Continue(err) {
			return
		}
		if err != nil || packet.Unmarshal(raw[:n]) != nil {
			continue
		}
		t.mu.Lock()
		t.stats.PacketsReceived++
		t.stats.BytesReceived += len(packet.Payload)
		t.buffer.Push(t.now(), packet.SequenceNumber, packet.Timestamp, bytes.Clone(packet.Payload))
		t.wake(t.buffer)
		t.mu.Unlock()
	}
}

func (t *audioTrack) show(frame jitter.Frame) {
	captured := t.epoch.Add(frame.Captured)
	samples, err := t.decode(frame)
	if err != nil {
		return
	}
	if frame.Gap == 0 {
		t.sink.writeFrame(CodedFrame{webrtc.MimeTypeOpus, frame.Data, true}, captured)
	}
	if samples != nil && t.sink.OnSamples != nil {
		t.sink.OnSamples(samples, captured)
	}
	t.count(frame, samples)
}

func (t *audioTrack) decode(frame jitter.Frame) ([]int16, error) {
	switch {
	case !codec.Available:
		return nil, nil
	case frame.Gap > 0:
		return t.decoder.Conceal(frame.Gap, frame.Data)
	default:
		return t.decoder.Decode(frame.Data)
	}
}

func (t *audioTrack) count(frame jitter.Frame, samples []int16) {
	count := int(rtptime.Ticks(cmp.Or(frame.Gap, codec.OpusDuration(frame.Data)), codec.SampleRate))
	var energy float64
	for _, sample := range samples {
		energy += float64(sample) * float64(sample)
	}
	t.mu.Lock()
	defer t.mu.Unlock()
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
