package dependency

import (
	"github.com/vtpeer/vtpeer/internal/base/bitfield"
	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/rtp/wrap"
)

// Reader reads the descriptors of one stream, in any order. It takes any bytes. The zero value is ready for use.
type Reader struct {
	numbers wrap.Counter[uint16]
	// structure is the newest so far, and came with the frame numbered since.
	structure structure
	since     int64
}

// structure is what a key frame's descriptor lays down for the frames after it.
type structure struct {
	firstID, targets, chains int
	templates                []template
}

// template is a kind of frame.
type template struct {
	layer int
	// diffs are how far back its references are.
	diffs []int
}

// Read returns a frame's number, and its layer and references unless the descriptor is malformed or its structure
// has not come. Whether it is a key frame is left to the payload. With too few bytes, the result is not Numbered.
func (r *Reader) Read(descriptor []byte) codec.Dependencies {
	if len(descriptor) < mandatorySize {
		return codec.Dependencies{}
	}
	in := bitfield.Reader{Data: descriptor}
	in.Skip(2)
	id := in.Read(templateBits)
	frame := codec.Dependencies{Number: r.numbers.Extend(uint16(in.Read(16))), Numbered: true}
	var flags int
	if len(descriptor) > mandatorySize {
		flags = in.Read(flagBits)
	}
	s := r.structure
	if flags&hasStructure != 0 {
		s = readStructure(&in)
	}
	t, known := s.describe(&in, id, flags)
	if !known {
		return frame
	}
	if flags&hasStructure != 0 && !r.isOutdated(frame.Number) {
		r.structure, r.since = s, frame.Number
	}
	frame.Layer = t.layer
	for _, diff := range t.diffs {
		frame.References = append(frame.References, frame.Number-int64(diff))
	}
	return frame
}

// isOutdated reports whether a frame is a little older than the structure. One far older is of a new numbering.
func (r *Reader) isOutdated(number int64) bool {
	const maxLate = 256 // more frames than a jitter buffer waits for
	return r.structure.templates != nil && number < r.since && r.since-number <= maxLate
}

// describe returns a frame's template, with what the rest of its descriptor changes in it.
func (s *structure) describe(in *bitfield.Reader, id, flags int) (t template, known bool) {
	index := (id + maxTemplates - s.firstID) % maxTemplates
	if index >= len(s.templates) {
		return t, false
	}
	t = s.templates[index]
	if flags&hasActiveTargets != 0 {
		in.Skip(s.targets)
	}
	if flags&hasCustomIndications != 0 {
		in.Skip(2 * s.targets)
	}
	if flags&hasCustomDiffs != 0 {
		t.diffs = nil
		for nibbles := in.Read(2); nibbles > 0; nibbles = in.Read(2) {
			t.diffs = append(t.diffs, in.Read(4*nibbles)+1)
		}
	}
	if flags&hasCustomChains != 0 {
		in.Skip(8 * s.chains)
	}
	return t, !in.Overrun()
}

// readStructure returns one with no templates if there are too many.
func readStructure(in *bitfield.Reader) structure {
	s := structure{firstID: in.Read(templateBits), targets: in.Read(5) + 1}
	layer, spatialLayers := 0, 1
	for next := sameLayer; next != noMoreTemplates; {
		if len(s.templates) == maxTemplates {
			return structure{}
		}
		s.templates, next = append(s.templates, template{layer: layer}), in.Read(2)
		switch next {
		case nextTemporalLayer:
			layer++
		case nextSpatialLayer:
			layer, spatialLayers = 0, spatialLayers+1
		}
	}
	in.Skip(2 * s.targets * len(s.templates)) // what each template is to each decode target
	for i := range s.templates {
		for in.Flag() {
			s.templates[i].diffs = append(s.templates[i].diffs, in.Read(4)+1)
		}
	}
	s.chains = in.ReadBelow(s.targets + 1)
	if s.chains > 0 {
		for range s.targets {
			in.ReadBelow(s.chains) // the chain that protects it
		}
		in.Skip(4 * s.chains * len(s.templates))
	}
	if hasResolutions := in.Flag(); hasResolutions {
		in.Skip(32 * spatialLayers)
	}
	return s
}
