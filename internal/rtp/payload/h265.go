package payload

import (
	"encoding/base64"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/codec/h265"
	"github.com/vtpeer/vtpeer/internal/codec/nal"
)

// H265 is the format of RFC 7798, for one stream whose units come in decoding order.
var H265 Format = h265Format{}

// These types of packet have a header like a unit's. Those after them are not for WebRTC.
const h265Aggregation, h265Fragment h265.Type = 48, 49

const (
	// A fragment's third byte marks the ends of its unit, and has that one's type.
	h265FragmentHeader                 = h265.HeaderSize + 1
	h265FragmentStart, h265FragmentEnd = 0x80, 0x40
	// maxH265SetSize bounds a parameter set that is kept. Real ones have some tens of bytes.
	maxH265SetSize = 2048
)

type h265Format struct{}

func (h265Format) NewPacketizer(codec.Parameters) Packetizer { return h265Packetizer{} }

func (h265Format) NewDepacketizer(agreed codec.Parameters) Depacketizer {
	sets := h265Depacketizer{}
	for _, name := range []string{"sprop-vps", "sprop-sps", "sprop-pps"} {
		for encoded := range strings.SplitSeq(agreed[name], ",") {
			unit, _ := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
			sets.keep(unit)
		}
	}
	return &guarded{inner: sets}
}

// retypedH265 returns a unit's header with another type.
func retypedH265(unit []byte, kind h265.Type) []byte {
	const others = 0x81
	return []byte{unit[0]&others | byte(kind)<<1, unit[1]}
}

// h265Packetizer aggregates nothing, since only a key frame has several small units.
type h265Packetizer struct{}

func (h265Packetizer) Packetize(frame codec.Frame, count, most int) (payloads [][]byte) {
	share := min(divideUp(len(frame.Data), max(1, count)), most-h265FragmentHeader)
	for unit := range nal.Units(frame.Data) {
		kind := h265.TypeOf(unit)
		if len(unit) <= share+h265.HeaderSize || kind.IsParameterSet() && len(unit) <= most {
			payloads = append(payloads, slices.Clone(unit))
			continue
		}
		first, body := len(payloads), unit[h265.HeaderSize:]
		for part := range slices.Chunk(body, divideUp(len(body), divideUp(len(body), share))) {
			payloads = append(payloads, slices.Concat(retypedH265(unit, h265Fragment), []byte{byte(kind)}, part))
		}
		payloads[first][h265.HeaderSize] |= h265FragmentStart
		payloads[len(payloads)-1][h265.HeaderSize] |= h265FragmentEnd
	}
	return payloads
}

// h265Depacketizer holds the latest parameter sets. A piece is the whole payload.
type h265Depacketizer map[h265SetID][]byte

// h265SetID tells picture parameter sets apart, and is in the order in which a decoder needs the sets.
// A stream has only one of each other type in use, and sends that again when it changes.
type h265SetID int

// keep takes any unit.
func (d h265Depacketizer) keep(unit []byte) {
	const pictureSets = 64
	if len(unit) <= h265.HeaderSize || len(unit) > maxH265SetSize || !h265.TypeOf(unit).IsParameterSet() {
		return
	}
	id := h265SetID(h265.TypeOf(unit))
	if h265.TypeOf(unit) == h265.PPS {
		id += h265SetID(nal.NewReader(unit[h265.HeaderSize:]).Golomb() % pictureSets)
	}
	d[id] = slices.Clone(unit)
}

func (d h265Depacketizer) Depacketize(payload []byte, marker bool) (Piece, error) {
	units, continues, err := splitH265(payload)
	if err != nil {
		return Piece{}, err
	}
	piece := Piece{Data: payload, Last: marker, Metadata: true}
	for _, unit := range units {
		kind := h265.TypeOf(unit)
		if h265.TypeOf(payload) != h265Fragment {
			d.keep(unit) // at once, since the jitter buffer may pass over its packet
		}
		const firstSlice = 0x80
		begins := !continues && len(unit) > h265.HeaderSize && unit[h265.HeaderSize]&firstSlice != 0
		if kind.IsSlice() && piece.Metadata {
			piece.Metadata, piece.First, piece.Key = false, begins, begins && kind.IsKey()
		}
	}
	return piece, nil
}

// splitH265 returns a payload's units. A fragment gives its part of one, after that unit's own header.
func splitH265(payload []byte) (units [][]byte, continues bool, err error) {
	if len(payload) < h265.HeaderSize {
		return nil, false, errors.New("an H.265 payload has no header")
	}
	switch kind := h265.TypeOf(payload); {
	case kind < h265Aggregation:
		return [][]byte{payload}, false, nil
	case kind == h265Aggregation:
		// It ends where no unit follows, which may be at the zeros that some cameras pad with.
		unit, rest, _ := nal.CutSized(payload[h265.HeaderSize:], 2)
		for ; len(unit) >= h265.HeaderSize; unit, rest, _ = nal.CutSized(rest, 2) {
			units = append(units, unit)
		}
		return units, false, nil
	case kind == h265Fragment && len(payload) >= h265FragmentHeader:
		marks := payload[h265.HeaderSize]
		header := retypedH265(payload, h265.Type(marks&^(h265FragmentStart|h265FragmentEnd)))
		return [][]byte{append(header, payload[h265FragmentHeader:]...)}, marks&h265FragmentStart == 0, nil
	default:
		return nil, false, errors.New("an H.265 packet is cut short, or of a type that WebRTC does not use")
	}
}

// Join returns a byte stream. That of a key frame has its parameter sets, however long ago those came.
func (d h265Depacketizer) Join(pieces [][]byte) []byte {
	var frame []byte
	var inUnit bool
	for _, piece := range pieces {
		units, continues, err := splitH265(piece)
		switch {
		case !continues:
			frame = nal.Append(frame, units...)
		case inUnit: // or else its start is missing, as that of metadata may be
			frame = append(frame, units[0][h265.HeaderSize:]...)
		default:
			continue
		}
		inUnit = err == nil && h265.TypeOf(piece) == h265Fragment && piece[h265.HeaderSize]&h265FragmentEnd == 0
	}
	return d.withSets(frame)
}

// withSets puts the parameter sets that are held before a key frame that lacks any.
func (d h265Depacketizer) withSets(frame []byte) []byte {
	var isKey bool
	for unit := range nal.Units(frame) {
		d.keep(unit)
		if kind := h265.TypeOf(unit); kind.IsSlice() {
			isKey = kind.IsKey()
			break
		}
	}
	if _, isWhole := h265.KeyFrameSize(frame); isWhole || !isKey {
		return frame
	}
	var sets []byte
	for _, id := range slices.Sorted(maps.Keys(d)) {
		sets = nal.Append(sets, d[id])
	}
	return append(sets, frame...)
}
