package fastjoin

import (
	"bytes"
	"cmp"
	"image"
	"math"
	"slices"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec/vp8"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const (
	// A join picture aims at joinLoss dB under the stream, and may then drift by maxDrift more.
	joinLoss, maxDrift = 6.0, 3.0
	// Under fairPSNR it gives up less than that, and beyond bestPSNR no loss can be seen.
	fairPSNR, bestPSNR = 36.0, 52.0
	// blur is the share of the low-pass filter that keeps a camera picture within those two.
	blur = 0.6
	// doubling is what twice the quantizer's step costs, in dB.
	doubling = 4.0
	// driftFrames is how many frames in a row must be out of bounds.
	driftFrames = 3
	// maxShadows bounds the decoding that the encoder does beside its own work.
	maxShadows = 2
	// joinGap makes requests that come close together share a picture, and refreshGap keeps refreshes rare.
	joinGap, refreshGap = 100 * time.Millisecond, time.Second
)

// joins makes one stream's join pictures, and follows the drift that they leave.
type joins struct {
	encoder vp8.Encoder
	filter  picture.LowPass
	// step is the quantizer's that last met the aim.
	step    float64
	shadows []*shadow
	// at is the time of the last join picture, and refreshedAt of the last that all joiners had to take.
	at, refreshedAt time.Duration
}

// shadow is the decoder of a viewer who took one join picture.
type shadow struct {
	decoder vp8.Decoder
	// joined has the times of the join pictures that it stands for.
	joined span
	// shortOfAim is the part of the join picture's miss that is no drift. drift is what has come since.
	shortOfAim, drift float64
	strikes           int
}

type span struct{ from, to time.Duration }

func (s span) holds(at time.Duration) bool { return s.from <= at && at <= s.to }

func (s span) with(other span) span { return span{min(s.from, other.from), max(s.to, other.to)} }

// aimFor returns the PSNR that a join picture should have, where the stream has one.
func aimFor(stream float64) float64 {
	stream = min(stream, bestPSNR)
	return max(stream-joinLoss, min(stream-joinLoss/4, fairPSNR))
}

// follow decodes a frame as joiners will. If some need refreshing, it forgets them, and returns when they joined.
func (j *joins) follow(now time.Duration, frame []byte, source, decoded *image.YCbCr) (span, bool, error) {
	if len(j.shadows) == 0 {
		return span{}, false, nil
	}
	aim := aimFor(fidelity.Compare(source, decoded))
	for _, s := range j.shadows {
		seen, err := s.decoder.Decode(frame)
		if seen == nil {
			return span{}, false, err
		}
		s.drift = aim - s.shortOfAim - fidelity.Compare(source, seen)
		s.strikes++
		if s.drift <= maxDrift {
			s.strikes = 0
		}
	}
	j.sort()
	if worst := j.shadows[len(j.shadows)-1]; worst.strikes >= driftFrames && now-j.refreshedAt >= refreshGap {
		j.forget(len(j.shadows) - 1)
		return worst.joined, true, nil
	}
	return span{}, false, nil
}

// sort puts the worst drift last.
func (j *joins) sort() {
	slices.SortFunc(j.shadows, func(a, b *shadow) int { return cmp.Compare(a.drift, b.drift) })
}

// make codes what the stream has decoded, since that is what its next frame builds on. It takes
// the coarsest quantizer that meets the aim within most bytes.
func (j *joins) make(now time.Duration, source, decoded *image.YCbCr, most int, mark Mark) (frame []byte, err error) {
	aim, judge := aimFor(fidelity.Compare(source, decoded)), source
	if mark&Coarse != 0 {
		decoded = j.filter.Filter(decoded, blur)
		judge = decoded // the blur is meant
	}
	const firstStep, maxTries = 24, 3
	j.step, j.at = cmp.Or(j.step, firstStep), now
	for range maxTries {
		quantizer := vp8.QuantizerFor(j.step)
		frame, err = j.encoder.EncodeAt(decoded, quantizer, vp8.References{})
		if err != nil {
			return nil, err
		}
		spare := fidelity.Compare(judge, j.encoder.Decoded()) - aim
		byQuality, bySize := math.Exp2(spare/doubling), math.Pow(float64(len(frame))/(0.9*float64(most)), 1.4)
		j.step = vp8.Step(vp8.QuantizerFor(vp8.Step(quantizer) * max(min(byQuality, 4), bySize)))
		if good := len(frame) <= most && spare > -1 && spare < doubling; good || j.step == vp8.Step(quantizer) {
			break
		}
	}
	excused := max(0, aim-fidelity.Compare(source, j.encoder.Decoded()))
	if mark == Join {
		excused = min(excused, 1) // a refresh has the bytes to do better
	}
	return bytes.Clone(frame), j.shadow(frame, excused)
}

// shadow follows a new join picture. If there are too many, the worst also stands for the best.
func (j *joins) shadow(frame []byte, shortOfAim float64) error {
	if len(j.shadows) == maxShadows {
		j.sort()
		slices.Reverse(j.shadows)
		j.shadows[0].joined = j.shadows[0].joined.with(j.shadows[maxShadows-1].joined)
		j.forget(maxShadows - 1)
	}
	s := &shadow{joined: span{j.at, j.at}, shortOfAim: shortOfAim}
	j.shadows = append(j.shadows, s)
	_, err := s.decoder.Decode(frame)
	return err
}

// forget keeps only the first shadows.
func (j *joins) forget(keep int) {
	for _, s := range j.shadows[keep:] {
		s.decoder.Close()
	}
	j.shadows = j.shadows[:keep]
}

func (j *joins) close() {
	j.forget(0)
	j.encoder.Close()
}
