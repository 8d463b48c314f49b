package record

import (
	"bytes"
	"io"
	"math"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	clusterMilliseconds = 1000
	// maxCues bounds the index. Later key frames play, but are slower to seek to.
	maxCues = 1 << 16
	// soundPatience is how far video may get ahead before the sound counts as paused.
	soundPatience = 2 * time.Second
)

// webmFile holds VP8 and Opus as they came. It uses ebml-go's elements but not
// its block writer, which must know the tracks before the first block.
type webmFile struct {
	file         output
	header       webmHeader
	segmentStart int64
	video, audio *milliseconds // nil until the track begins
	soundUntil   time.Duration // where the last packet ends
	cluster      int64         // the timestamp of the open cluster
	cues         []webm.CuePoint
	buffer       bytes.Buffer
}

func newWebM(file output) format {
	info := webm.Info{TimecodeScale: uint64(time.Millisecond), MuxingApp: "ebml-go", WritingApp: "vtpeer"}
	return &webmFile{file: file, header: webmHeader{Info: info}, cluster: -clusterMilliseconds}
}

func (w *webmFile) writeVP8(frame []byte, at time.Duration) error {
	size, isKeyFrame := codec.VP8KeyFrameSize(frame)
	if w.video == nil {
		if !isKeyFrame {
			return nil
		}
		w.video = &milliseconds{}
		if err := w.addTrack(vp8TrackEntry(size)); err != nil {
			return err
		}
	}
	if err := w.fillSound(at - soundPatience); err != nil {
		return err
	}
	block := ebml.Block{TrackNumber: videoTrack, Keyframe: isKeyFrame, Data: [][]byte{frame}}
	return w.writeBlock(block, w.video.stamp(at), time.Millisecond)
}

func (w *webmFile) writeOpus(packet []byte, at time.Duration) error {
	if w.audio == nil {
		w.audio, w.soundUntil = &milliseconds{}, at
		if err := w.addTrack(opusTrackEntry()); err != nil {
			return err
		}
	}
	if err := w.fillSound(at); err != nil {
		return err
	}
	return w.appendOpus(packet, at)
}

// fillSound writes silence up to a time. Many players close a gap in the sound,
// as DTX or loss leaves, and from there on would run ahead of the video.
func (w *webmFile) fillSound(until time.Duration) (err error) {
	if w.audio == nil || until <= w.soundUntil {
		return nil
	}
	w.soundUntil = max(w.soundUntil, until-maxSoundGap)
	for err == nil && until-w.soundUntil >= minSoundGap {
		err = w.appendOpus(opusSilence, w.soundUntil)
	}
	return err
}

func (w *webmFile) appendOpus(packet []byte, at time.Duration) error {
	w.soundUntil = max(w.soundUntil, at+codec.OpusDuration(packet))
	block := ebml.Block{TrackNumber: audioTrack, Keyframe: true, Data: [][]byte{packet}}
	return w.writeBlock(block, w.audio.stamp(at), codec.OpusDuration(packet))
}

func (w *webmFile) addTrack(track webm.TrackEntry) error {
	if w.segmentStart == 0 {
		if err := w.append(&webmStart{EBML: webm.DefaultEBMLHeader}); err != nil {
			return err
		}
		w.segmentStart = int64(w.buffer.Len())
		if _, err := w.file.Seek(webmHeaderRoom, io.SeekCurrent); err != nil {
			return err
		}
	}
	w.header.Tracks.TrackEntry = append(w.header.Tracks.TrackEntry, track)
	return w.writeHeader()
}

func (w *webmFile) writeBlock(block ebml.Block, stamp int64, duration time.Duration) error {
	w.header.Info.Duration = max(w.header.Info.Duration, float64(stamp+duration.Milliseconds()))
	offset := stamp - w.cluster
	isSeekPoint := block.Keyframe && (block.TrackNumber == videoTrack || w.video == nil && offset >= clusterMilliseconds)
	if isSeekPoint {
		if err := w.addCue(block.TrackNumber, stamp); err != nil {
			return err
		}
	}
	if isSeekPoint || offset >= clusterMilliseconds || offset < math.MinInt16 {
		if err := w.openCluster(stamp); err != nil {
			return err
		}
	}
	block.Timecode = int16(stamp - w.cluster)
	return w.append(&struct {
		Block ebml.Block `ebml:"SimpleBlock"`
	}{block})
}

func (w *webmFile) openCluster(stamp int64) error {
	w.cluster = stamp
	if err := w.writeHeader(); err != nil { // so that a killed recording knows its duration
		return err
	}
	return w.append(&struct {
		Cluster webm.Cluster `ebml:"Cluster,size=unknown"`
	}{webm.Cluster{Timecode: uint64(stamp)}})
}

// addCue notes that the cluster about to be opened can be played from.
func (w *webmFile) addCue(track uint64, stamp int64) error {
	position, err := w.position()
	if len(w.cues) < maxCues {
		w.cues = append(w.cues, webm.CuePoint{
			CueTime:           uint64(stamp),
			CueTrackPositions: []webm.CueTrackPosition{{CueTrack: track, CueClusterPosition: position}},
		})
	}
	return err
}

func (w *webmFile) finish() error {
	position, err := w.position()
	if err != nil {
		return err
	}
	index := struct {
		Cues webm.Cues `ebml:"Cues"`
	}{webm.Cues{CuePoint: w.cues}}
	if err := w.append(&index); err != nil {
		return err
	}
	w.header.SeekHead = &webm.SeekHead{Seek: []webm.Seek{{SeekID: ebml.ElementCues.Bytes(), SeekPosition: position}}}
	return w.writeHeader()
}

// position returns where in the segment the next element goes.
func (w *webmFile) position() (uint64, error) {
	offset, err := w.file.Seek(0, io.SeekCurrent)
	return uint64(offset - w.segmentStart), err
}

func (w *webmFile) writeHeader() error {
	header, err := w.header.padded()
	if err == nil {
		_, err = w.file.WriteAt(header, w.segmentStart)
	}
	return err
}

// append writes elements in one piece, so that a kill does not split them.
func (w *webmFile) append(elements any) error {
	w.buffer.Reset()
	if err := ebml.Marshal(elements, &w.buffer); err != nil {
		return err
	}
	_, err := w.file.Write(w.buffer.Bytes())
	return err
}
