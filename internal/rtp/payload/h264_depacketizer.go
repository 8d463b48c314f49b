package payload

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// h264Depacketizer takes both modes, whichever was agreed. A piece is the whole payload.
type h264Depacketizer struct{ sets h264Sets }

func (d *h264Depacketizer) Depacketize(payload []byte, marker bool) (Piece, error) {
	if len(payload) == 0 {
		return Piece{}, errors.New("empty H.264 payload")
	}
	piece := Piece{Data: payload, Last: marker, Metadata: true}
	switch kind := h264Type(payload); {
	case kind == h264STAPA:
		for unit := range aggregatedH264(payload) {
			d.read(&piece, unit)
		}
	case kind == h264FUA && len(payload) < h264FragmentHeader:
		return Piece{}, errors.New("an H.264 fragment has no header")
	case kind == h264FUA && payload[1]&h264FragmentStart != 0:
		piece.noteH264(h264Type(payload[1:]), payload[h264FragmentHeader:])
	case kind == h264FUA:
		piece.noteH264(h264Type(payload[1:]), nil)
	case kind > h264STAPA && kind <= h264FUA+1:
		return Piece{}, fmt.Errorf("an H.264 packet of type %d is for the interleaved mode", kind)
	default:
		d.read(&piece, payload)
	}
	return piece, nil
}

// read keeps a parameter set at once, since the jitter buffer may pass over its packet.
func (d *h264Depacketizer) read(piece *Piece, unit []byte) {
	d.sets.add(unit)
	piece.noteH264(h264Type(unit), unit[1:])
}

// noteH264 takes a unit's type, and what follows its header if that is in the packet.
func (p *Piece) noteH264(kind byte, start []byte) {
	if !isH264Slice(kind) {
		return
	}
	const atFirstMacroblock = 0x80 // the code for a first_mb_in_slice of zero
	if p.Metadata && len(start) > 0 && start[0]&atFirstMacroblock != 0 {
		p.First, p.Key = true, kind == h264IDR
	}
	p.Metadata = false
}

// aggregatedH264 yields the units of a STAP-A, up to any damage. Some cameras pad these packets with zeros.
func aggregatedH264(payload []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := payload[1:]; ; {
			unit, after, err := nal.CutSized(rest, h264LengthSize)
			if err != nil || len(unit) == 0 || !yield(unit) {
				return
			}
			rest = after
		}
	}
}

// Join returns a byte stream. That of a key frame begins with its parameter sets, however long ago those came.
func (d *h264Depacketizer) Join(pieces [][]byte) []byte {
	frame := unpackH264(pieces)
	var own h264Sets
	var idr []byte
	for unit := range nal.Units(frame) {
		own.add(unit)
		d.sets.add(unit)
		if isH264Slice(h264Type(unit)) {
			if h264Type(unit) == h264IDR {
				idr = unit
			}
			break
		}
	}
	if idr == nil {
		return frame
	}
	key := own.neededBy(idr)
	if key == nil {
		key = d.sets.neededBy(idr)
	}
	key = slices.Grow(key, len(frame))
	for unit := range nal.Units(frame) {
		if kind := h264Type(unit); kind != h264SPS && kind != h264PPS && kind != h264Delimiter {
			key = nal.Append(key, unit)
		}
	}
	return key
}

// unpackH264 leaves out a fragmented unit whose start is missing, as that of metadata may be.
func unpackH264(pieces [][]byte) []byte {
	var size int
	for _, piece := range pieces {
		size += len(nal.StartCode) + len(piece)
	}
	frame, inUnit := make([]byte, 0, size), false
	for _, piece := range pieces {
		switch {
		case len(piece) < h264FragmentHeader:
		case h264Type(piece) == h264STAPA:
			for unit := range aggregatedH264(piece) {
				frame = nal.Append(frame, unit)
			}
		case h264Type(piece) != h264FUA:
			frame = nal.Append(frame, piece)
		case piece[1]&h264FragmentStart != 0:
			frame = nal.Append(frame, []byte{piece[0]&h264Importance | h264Type(piece[1:])})
			fallthrough
		case inUnit:
			frame, inUnit = append(frame, piece[h264FragmentHeader:]...), piece[1]&h264FragmentEnd == 0
		}
	}
	return frame
}
