package view

import "math"

// A picture is cut into a grid, and its number is a row of cells at the top left, over the same row inverted.
// That survives scaling and coarse coding. The page in package chrome reads it in the same way.
const (
	stampBits    = 12
	stampColumns = 32
	stampRows    = 24
	dark, light  = 64, 192

	// MaxFrames is how many pictures can be told apart.
	MaxFrames = 1 << stampBits
)

// maxPSNR stands for a picture with no error at all.
const maxPSNR = 60

// plane is a picture's luma.
type plane struct {
	pixels        []byte
	width, height int
}

func (p plane) stamp(number int) {
	for y := range p.height * 2 / stampRows {
		for x := range p.width * stampBits / stampColumns {
			bit, row := number>>(x*stampColumns/p.width)&1, y*stampRows/p.height
			p.pixels[y*p.width+x] = [...]byte{dark, light}[bit^row]
		}
	}
}

func (p plane) number() (number int) {
	cell := func(column, row int) byte {
		return p.pixels[p.height*(2*row+1)/(2*stampRows)*p.width+p.width*(2*column+1)/(2*stampColumns)]
	}
	for bit := range stampBits {
		if cell(bit, 0) > cell(bit, 1) {
			number |= 1 << bit
		}
	}
	return number
}

// psnr compares what lies below the stamp, after stretching got to the source's size.
func psnr(source, got plane) float64 {
	top, sum := source.height*3/stampRows, 0.0
	for y := top; y < source.height; y++ {
		y0, y1, down := between(y, source.height, got.height)
		above, below := got.pixels[y0*got.width:], got.pixels[y1*got.width:]
		for x := range source.width {
			x0, x1, right := between(x, source.width, got.width)
			upper := mix(float64(above[x0]), float64(above[x1]), right)
			lower := mix(float64(below[x0]), float64(below[x1]), right)
			miss := mix(upper, lower, down) - float64(source.pixels[y*source.width+x])
			sum += miss * miss
		}
	}
	return min(maxPSNR, 10*math.Log10(255*255*float64(source.width*(source.height-top))/sum))
}

// between returns the two pixels of a line of length to that surround a pixel of one of length from.
func between(at, from, to int) (first, second int, shareOfSecond float64) {
	position := max(0, (float64(at)+0.5)*float64(to)/float64(from)-0.5)
	return int(position), min(int(position)+1, to-1), position - math.Floor(position)
}

func mix(a, b, shareOfB float64) float64 { return a*(1-shareOfB) + b*shareOfB }
