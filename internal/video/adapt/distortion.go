package adapt

import (
	"math"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/video/fidelity"
)

// The model was fitted to webcam, hand-held, synthetic and screen video, from 40 kbit/s to 1.5 Mbit/s.
const (
	// pixelCost is the power of the pixels by which the encoder's error grows at one rate. It is
	// small, since a smaller picture has more detail in each pixel.
	pixelCost = 0.5
	// frameCost is the power of the frame rate by which bytes grow at one quantizer. Rarer frames differ more.
	frameCost = 0.6
	// judder is what half the frame rate must gain, in dB. It is stutter where frames are skipped for their
	// size, since the others then come unevenly, and behind a backlog.
	judder, stutter = 0.5, 3
	// roomy is the most crowding that leaves an encoder room to steer. Under easy, fewer pixels gain nothing.
	roomy, easy = 0.85, 0.2
	// Scaling that leaves less than legible dB has wiped out text. That counts as illegible dB more, since
	// a screen is of more use at a few frames a second.
	legible, illegible = 25, 20
	// coarsest is about the lowest quality that an encoder offers.
	coarsest codec.Quality = 16
)

// coding says how an encoder fares on a rung. Both are logarithms, so that no one frame rules their means.
type coding struct {
	// distortion is the mean squared error of a frame against the picture that the encoder was given.
	distortion float64
	// crowding is the part of the rate that frames would take at the coarsest quantizer.
	// Where that is more than all of it, frames must be skipped.
	crowding float64
}

// codingOf takes a frame that had so many bytes to aim at.
func codingOf(e Encoded, aim float64) coding {
	const exact = 0.01
	stepsLeft := math.Pow(10, float64(e.Quality-coarsest)/20)
	return coding{
		distortion: math.Log(max(exact, e.Distortion)),
		crowding:   math.Log(float64(max(1, e.Bytes)) / stepsLeft / max(1, aim)),
	}
}

// towards moves a mean by a weight.
func (c coding) towards(latest coding, weight float64) coding {
	return coding{
		distortion: c.distortion + (latest.distortion-c.distortion)*weight,
		crowding:   c.crowding + (latest.crowding-c.crowding)*weight,
	}
}

// scaled foresees the coding of so many times the pixels and the frames, at the same rate.
func (c coding) scaled(pixels, frames float64) coding {
	ease := math.Log(easy)
	crowding := c.crowding + math.Log(pixels)
	return coding{
		distortion: c.distortion + pixelCost*(max(crowding, ease)-max(c.crowding, ease)),
		crowding:   crowding + frameCost*math.Log(frames),
	}
}

// loss returns the viewer's error in dB, where scaling adds its own and only one picture in every is sent.
// Frames that are too large count as if their error had grown in place of their size.
func (c coding) loss(blur float64, every int) float64 {
	const knee = 4 // the excess sets in gradually, since only some of the frames are too large at first
	excess := math.Pow(1+math.Pow(math.Exp(c.crowding)/roomy, knee), 1.0/knee)
	loss := 10*math.Log10(math.Exp(c.distortion)*excess+blur) + judder*math.Log2(float64(every))
	loss += stutter * max(0, c.crowding/math.Ln2)
	if fidelity.PSNR(blur) < legible {
		loss += illegible
	}
	return loss
}
