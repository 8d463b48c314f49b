package scene

import (
	"image"
	"math"
)

const (
	// lap is the distance after which the landscape repeats.
	lap       = 2 * Width
	horizon   = 350
	hillRange = 64 // from the highest peak to the lowest valley
)

// layer is a sprite that drifts sideways and comes round again.
type layer struct {
	sprite *sprite
	x, y   int
	speed  int64 // pixels a frame, to the left
}

func (l layer) draw(picture *image.YCbCr, frame int64) {
	x := (l.x - int(frame*l.speed%lap) + lap) % lap
	l.sprite.draw(picture, x, l.y)
	if x+l.sprite.width > lap {
		l.sprite.draw(picture, x-lap, l.y)
	}
}

// landscape returns the layers from back to front.
func landscape() []layer {
	small, large := balloon(24, 0x2ec4b6, 0xfff3d6), balloon(38, 0xffd23f, 0xee4266)
	return []layer{
		{sprite: sky()},
		{sprite: small, x: 300, y: 186, speed: 1},
		{sprite: small, x: 940, y: 200, speed: 1},
		{sprite: hills(120, 1, 0xb5508c, 0xe07a8b), y: horizon - hillRange},
		{sprite: hills(120, 2.7, 0x5c3a92, 0x8f4f9f), y: 340, speed: 1},
		{sprite: large, x: 130, y: 214, speed: 2},
		{sprite: large, x: 770, y: 184, speed: 2},
		{sprite: hills(Height-394, 5.2, 0x14506e, 0x12244a), y: 394, speed: 2},
	}
}

// sky is striped, with edges that run through the middle of macroblocks. At its
// coarsest quantizer, libvpx would code a smooth sky anew in every frame, which
// doubles the lowest rate that it can reach.
func sky() *sprite {
	return newSprite(Width, horizon+2, func(x, y float64) (rgb, float64) {
		const sunX, sunY, sunRadius = 460, 272, 58
		outside := math.Hypot(x-sunX, y-sunY) - sunRadius
		stripe := math.Floor((y+8)/32) * 32
		air := gradient(stripe/horizon, 0x16226b, 0x4a3aa0, 0xc4559b, 0xff8f6b, 0xffcf7a)
		return air.mix(hex(0xffe29a), 0.6*math.Exp(-outside/45)).mix(hex(0xfff6d5), 0.5-outside/2), 1
	})
}

// hills returns a ridge whose ends meet. Each shape gives another outline.
func hills(height int, shape float64, topColor, bottomColor int) *sprite {
	var ridge [lap]float64
	for x := range ridge {
		angle := 2 * math.Pi * float64(x) / lap
		wave := 0.5*math.Sin(3*angle+shape) + 0.33*math.Sin(5*angle+2*shape) + 0.14*math.Sin(11*angle+3*shape)
		ridge[x] = hillRange / 2 * (1 + wave)
	}
	return newSprite(lap, height, func(x, y float64) (rgb, float64) {
		return gradient(y/float64(height), topColor, bottomColor), (y - ridge[int(x)]) / 1.5
	})
}

func balloon(radius float64, color, stripeColor int) *sprite {
	return newSprite(int(2*radius)+2, int(2.8*radius), func(x, y float64) (rgb, float64) {
		// In radii, from the middle of the round part.
		across, down := x/radius-1, y/radius-1
		if down > 1.35 {
			inside := min(0.16-math.Abs(across), down-1.48, 1.74-down)
			return hex(0x4a2545), inside * radius
		}
		halfWidth := math.Sqrt(max(0, 1-down*down))
		if down > 0.6 {
			halfWidth = 0.8 - 0.8*(down-0.6)
		}
		longitude := math.Asin(max(-1, min(across/max(halfWidth, 0.01), 1)))
		cloth := hex(color).mix(hex(stripeColor), 0.5-2*math.Cos(5*longitude))
		return cloth.mix(hex(0x4a2545), 0.15-0.25*across), (halfWidth - math.Abs(across)) * radius
	})
}
