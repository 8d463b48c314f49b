package scene

// rgb is a colour with parts from 0 to 1.
type rgb struct{ r, g, b float64 }

func hex(code int) rgb {
	return rgb{float64(code>>16) / 255, float64(code>>8&0xff) / 255, float64(code&0xff) / 255}
}

// mix returns the colour that is share of the way from c to other.
func (c rgb) mix(other rgb, share float64) rgb {
	share = clamp(share)
	return rgb{c.r + (other.r-c.r)*share, c.g + (other.g-c.g)*share, c.b + (other.b-c.b)*share}
}

// gradient returns the colour at position, from 0 to 1, among evenly spaced stops.
func gradient(position float64, stops ...int) rgb {
	position = clamp(position) * float64(len(stops)-1)
	stop := min(int(position), len(stops)-2)
	return hex(stops[stop]).mix(hex(stops[stop+1]), position-float64(stop))
}

// ycbcr converts by BT.601, as VP8 expects. It keeps the grain's room at the top of video range.
func (c rgb) ycbcr() (y, cb, cr byte) {
	luma := 0.299*c.r + 0.587*c.g + 0.114*c.b
	return byte(16.5 + (220-grainLevels)*luma), byte(128.5 + 224*(c.b-luma)/1.772), byte(128.5 + 224*(c.r-luma)/1.402)
}

func clamp(share float64) float64 { return max(0, min(share, 1)) }
