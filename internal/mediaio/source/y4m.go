package source

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"image"
	"io"

	"github.com/vtpeer/vtpeer/internal/video/picture"
)

const neutralChroma = 128

// y4mDecoder reads YUV4MPEG2 and converts it to 4:2:0 in video range.
type y4mDecoder struct {
	plain
	y4mHeader
	reader  *bufio.Reader
	picture *image.YCbCr
	rows    []byte // the rows of 4:2:2 or 4:4:4 chroma that make one of 4:2:0
}

func parseY4M(reader *bufio.Reader) (decoder[*image.YCbCr], error) {
	line, err := reader.ReadSlice('\n')
	if err != nil {
		return nil, errors.New("bad Y4M header: it has no end")
	}
	header, err := parseY4MHeader(string(line))
	if err != nil {
		return nil, err
	}
	return &y4mDecoder{
		y4mHeader: header, reader: reader,
		picture: picture.Reuse(nil, header.size), rows: make([]byte, 2*header.size.X),
	}, nil
}

func (d *y4mDecoder) rate() rate { return d.frameRate }

func (d *y4mDecoder) next() (*image.YCbCr, error) {
	line, err := d.reader.ReadSlice('\n')
	switch {
	case len(line) == 0:
		return nil, err
	case err != nil && !errors.Is(err, bufio.ErrBufferFull):
		return nil, midway(err)
	case err != nil || !bytes.HasPrefix(line, []byte("FRAME")):
		return nil, fmt.Errorf("it has %.10q where a Y4M frame should begin", line)
	}
	if _, err := io.ReadFull(d.reader, d.picture.Y); err != nil {
		return nil, midway(err)
	}
	for _, plane := range [][]byte{d.picture.Cb, d.picture.Cr} {
		if err := d.readChroma(plane); err != nil {
			return nil, midway(err)
		}
	}
	if d.fullRange {
		narrowRange(d.picture.Y, 235)
		narrowRange(d.picture.Cb, 240)
		narrowRange(d.picture.Cr, 240)
	}
	return d.picture, nil
}

func (d *y4mDecoder) readChroma(plane []byte) error {
	switch d.chroma {
	case y4mChroma["420"]:
		_, err := io.ReadFull(d.reader, plane)
		return err
	case y4mChroma["mono"]:
		for i := range plane {
			plane[i] = neutralChroma
		}
		return nil
	default:
		return d.readFinerChroma(plane)
	}
}

// readFinerChroma averages 4:2:2 or 4:4:4 down to 4:2:0.
func (d *y4mDecoder) readFinerChroma(plane []byte) error {
	width := (d.size.X + d.chroma.X - 1) / d.chroma.X
	for y := 0; y < d.size.Y; y += 2 {
		rows := d.rows[:width*min(2, d.size.Y-y)]
		if _, err := io.ReadFull(d.reader, rows); err != nil {
			return err
		}
		upper, lower := rows[:width], rows[len(rows)-width:]
		for x := range d.picture.CStride {
			left, right := 2*x/d.chroma.X, min((2*x+1)/d.chroma.X, width-1)
			sum := int(upper[left]) + int(upper[right]) + int(lower[left]) + int(lower[right])
			plane[y/2*d.picture.CStride+x] = byte((sum + 2) / 4)
		}
	}
	return nil
}

// narrowRange maps 0 to 16, and 255 to top.
func narrowRange(plane []byte, top int) {
	for i, value := range plane {
		plane[i] = byte(16 + (int(value)*(top-16)+127)/255)
	}
}
