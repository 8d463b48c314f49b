package record

import (
	"bytes"
	"encoding/binary"
	"image"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	videoTrack = 1
	audioTrack = 2
	// webmHeaderRoom is kept at the start of the segment, so that the header can
	// be written again when a track turns up or the duration grows.
	webmHeaderRoom = 512
)

// webmHeader is the part of a segment that comes before its clusters.
type webmHeader struct {
	SeekHead *webm.SeekHead `ebml:"SeekHead"`
	Info     webm.Info      `ebml:"Info"`
	Tracks   webm.Tracks    `ebml:"Tracks"`
}

// webmStart opens a segment of unknown size, which is valid wherever it is cut off.
type webmStart struct {
	EBML    *webm.EBMLHeader `ebml:"EBML"`
	Segment struct{}         `ebml:"Segment,size=unknown"`
}

// padded returns the header, followed by a Void element that fills its room.
func (h *webmHeader) padded() ([]byte, error) {
	var buffer bytes.Buffer
	if err := ebml.Marshal(h, &buffer); err != nil {
		return nil, err
	}
	const sizeBytes, twoByteSize = 2, 0x4000
	buffer.Write(ebml.ElementVoid.Bytes())
	padding := webmHeaderRoom - buffer.Len() - sizeBytes
	return append(binary.BigEndian.AppendUint16(buffer.Bytes(), twoByteSize|uint16(padding)), make([]byte, padding)...), nil
}

func vp8TrackEntry(size image.Point) webm.TrackEntry {
	return webm.TrackEntry{
		TrackNumber: videoTrack, TrackUID: videoTrack, TrackType: 1, CodecID: "V_VP8",
		Video: &webm.Video{PixelWidth: uint64(size.X), PixelHeight: uint64(size.Y)},
	}
}

func opusTrackEntry() webm.TrackEntry {
	// The identification header of RFC 7845, section 5.1, with no pre-skip and no gain.
	head := append([]byte("OpusHead"), 1, opusChannels, 0, 0)
	head = append(binary.LittleEndian.AppendUint32(head, codec.SampleRate), 0, 0, 0)
	return webm.TrackEntry{
		TrackNumber: audioTrack, TrackUID: audioTrack, TrackType: 2, CodecID: "A_OPUS",
		CodecPrivate: head, SeekPreRoll: 80e6,
		Audio: &webm.Audio{SamplingFrequency: codec.SampleRate, Channels: opusChannels},
	}
}
