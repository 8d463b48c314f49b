package source

import (
	"fmt"
	"image"
	"strconv"
	"strings"

	"github.com/vtpeer/vtpeer/internal/codec"
)

const (
	y4mMagic           = "YUV4MPEG2"
	usualFrameRate     = 30
	maxFrameRate       = 1000
	maxSecondsPerFrame = 3600
)

// y4mChroma gives, for each colour space, the pixels across and down that share
// a chroma sample. The kinds of 4:2:0 differ by under a pixel in where it sits.
var y4mChroma = map[string]image.Point{
	"420": {2, 2}, "420jpeg": {2, 2}, "420mpeg2": {2, 2}, "420paldv": {2, 2},
	"422": {2, 1}, "444": {1, 1}, "mono": {},
}

type y4mHeader struct {
	size      image.Point
	frameRate rate
	chroma    image.Point
	fullRange bool
}

func parseY4MHeader(line string) (y4mHeader, error) {
	header := y4mHeader{frameRate: rate{usualFrameRate, 1}}
	colorSpace := "420"
	for field := range strings.FieldsSeq(strings.TrimPrefix(line, y4mMagic)) {
		var err error
		switch value := field[1:]; field[0] {
		case 'W':
			header.size.X, err = strconv.Atoi(value)
		case 'H':
			header.size.Y, err = strconv.Atoi(value)
		case 'F':
			if value != "0:0" { // which stands for unknown
				header.frameRate, err = parseFrameRate(value)
			}
		case 'C':
			colorSpace = value
		case 'X':
			header.fullRange = header.fullRange || strings.EqualFold(value, "COLORRANGE=FULL")
		}
		if err != nil {
			return y4mHeader{}, fmt.Errorf("bad Y4M header: %.40q is not valid", field)
		}
	}
	if err := checkPictureSize(header.size); err != nil {
		return y4mHeader{}, err
	}
	var known bool
	header.chroma, known = y4mChroma[colorSpace]
	if !known {
		return y4mHeader{}, fmt.Errorf("%w: Y4M in colour space %.20q", errForeign, colorSpace)
	}
	return header, nil
}

func parseFrameRate(text string) (rate, error) {
	numerator, denominator, _ := strings.Cut(text, ":")
	frames, err := strconv.ParseInt(numerator, 10, 32)
	if err != nil {
		return rate{}, err
	}
	seconds, err := strconv.ParseInt(denominator, 10, 32)
	if err != nil {
		return rate{}, err
	}
	if frames < 1 || frames > maxFrameRate*seconds || seconds > maxSecondsPerFrame*frames {
		return rate{}, strconv.ErrRange
	}
	return rate{frames, seconds}, nil
}

func checkPictureSize(size image.Point) error {
	if size.X < 1 || size.Y < 1 {
		return fmt.Errorf("bad Y4M header: the picture size is %dx%d", size.X, size.Y)
	}
	if max(size.X, size.Y) > codec.MaxSide || size.X*size.Y > codec.MaxPixels {
		return fmt.Errorf("a picture of %dx%d is too large: the limit is %d pixels, and %d to a side",
			size.X, size.Y, codec.MaxPixels, codec.MaxSide)
	}
	return nil
}
