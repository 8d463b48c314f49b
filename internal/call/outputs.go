package call

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/demux"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
	"github.com/vtpeer/vtpeer/receiver"
)

// outputs plays the peer's tracks, and gives them to the sinks.
type outputs struct {
	*scope
	receiver *receiver.Receiver
	demux    *demux.Demux
	sinks    *sinks
	remote   func() *description.Session

	tracks atomic.Int32
	// sections has the index of each received SSRC's.
	sections sync.Map
}

func (o *outputs) onTrack(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) {
	// One section can hold any number of simulcast layers, each of which would get a decoder.
	count := o.tracks.Add(1)
	if count == description.MaxSections+1 {
		o.log.Warn("further tracks are not played", "limit", description.MaxSections)
	}
	if count > description.MaxSections {
		return
	}
	o.spawn(func() {
		if err := o.play(track, from); err != nil {
			o.end(err)
		}
	})
}

func (o *outputs) play(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) error {
	sink, err := o.sinks.claim(o.place(track, from))
	if err != nil {
		return err
	}
	sink.WaitForAllLattices, sink.SkipDecoding = o.config.WaitForAllLattices, o.config.NoDecode
	tellSinks := sink.OnRefusal
	sink.OnRefusal = func(reason error) {
		o.log.Warn("a video is not shown", "reason", reason)
		if tellSinks != nil {
			tellSinks(reason)
		}
	}
	sink.OnBreak = func(what string) {
		o.log.Info("a stream broke, and was re-anchored", "kind", track.Kind().String(), "what", what)
	}
	return o.receiver.Play(track, from, sink)
}

// place notes a track's section, and returns the first place that it may have. A vtpeer
// sends on every section that it says it will, so its order is known, whichever comes sooner.
func (o *outputs) place(track *webrtc.TrackRemote, from *webrtc.RTPReceiver) place {
	p, remote, transceiver := place{kind: track.Kind()}, o.remote(), from.RTPTransceiver()
	if remote == nil || transceiver == nil {
		return p
	}
	index := slices.IndexFunc(remote.Sections, func(s description.Section) bool { return s.Mid == transceiver.Mid() })
	o.sections.Store(uint32(track.SSRC()), index)
	for _, earlier := range remote.Sections[:max(0, index)] {
		if earlier.Kind == p.kind && earlier.Sends && isVtpeer(remote) {
			p.index++
		}
	}
	return p
}

// stats has the videos in the order of their sections, and the SSRCs that are on the wire.
func (o *outputs) stats() receiver.Stats {
	stats := o.receiver.Stats()
	section := func(video receiver.VideoStats) int {
		value, _ := o.sections.Load(video.SSRC)
		index, _ := value.(int)
		return index
	}
	slices.SortStableFunc(stats.Video, func(a, b receiver.VideoStats) int { return section(a) - section(b) })
	for i, video := range stats.Video {
		stats.Video[i].SSRC = o.demux.Source(video.SSRC)
	}
	for i, audio := range stats.Audio {
		stats.Audio[i].SSRC = o.demux.Source(audio.SSRC)
	}
	return stats
}

func (o *outputs) close(wasConnected bool) error {
	if o.config.Record != "" && wasConnected && o.tracks.Load() == 0 {
		o.log.Warn("no recording was kept", "reason", "the peer sent nothing")
	}
	return o.sinks.close()
}
