// Package fidelity measures pictures against their source, as luma PSNR over a
// fixed scatter of pixels. That is within about 0.2 dB of the whole picture's.
package fidelity

import (
	"encoding/binary"
	"image"
	"math"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/rtp/wire"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// Every is how many frames pass for each that is measured.
const Every = 10

// scatter follows a low-discrepancy sequence, which does not fall in step with blocks or patterns.
type scatter struct{ x, y uint32 }

func (s *scatter) next(size image.Point) (x, y int) {
	const stepX, stepY = 0xc13fa9a9, 0x91e10da5
	s.x, s.y = s.x+stepX, s.y+stepY
	return int(uint64(s.x) * uint64(size.X) >> 32), int(uint64(s.y) * uint64(size.Y) >> 32)
}

// sample is a picture's luma at the first points of the scatter.
type sample [4096]byte

func (s *sample) take(p *image.YCbCr) {
	var points scatter
	size := p.Rect.Size()
	for i := range s {
		x, y := points.next(size)
		s[i] = p.Y[y*p.YStride+x]
	}
}

// distance returns the mean squared error.
func (s *sample) distance(other *sample) float64 {
	var sum int
	for i, value := range s {
		difference := int(value) - int(other[i])
		sum += difference * difference
	}
	return float64(sum) / float64(len(s))
}

// mean is the error over many pictures.
type mean struct {
	sum   float64
	count int
}

func (m *mean) add(distance float64) { m.sum, m.count = m.sum+distance, m.count+1 }

// psnr is zero if nothing was measured.
func (m mean) psnr() float64 {
	if m.count == 0 {
		return 0
	}
	return PSNR(m.sum / float64(m.count))
}

// PSNR returns that of a mean squared error, in dB. It is at most 99.
func PSNR(distortion float64) float64 { return min(99, 10*math.Log10(255*255/distortion)) }

// Distortion returns the mean squared error of a picture against its source, which has the same size.
func Distortion(source, decoded *image.YCbCr) float64 {
	var want, got sample
	want.take(source)
	got.take(decoded)
	return want.distance(&got)
}

// Compare returns the PSNR of a picture against its source, which has the same size.
func Compare(source, decoded *image.YCbCr) float64 { return PSNR(Distortion(source, decoded)) }

// Meter compares pictures with their sources. The zero value is ready for use.
type Meter struct {
	scaler picture.Scaler
	mean   mean
}

// Add takes a picture and what a decoder makes of it, which may be smaller.
func (m *Meter) Add(source, decoded *image.YCbCr) {
	m.mean.add(Distortion(source, m.scaler.Scale(decoded, source.Rect.Size())))
}

// PSNR returns the result so far in dB, or zero.
func (m *Meter) PSNR() float64 { return m.mean.psnr() }

// A sender tells its PSNR in an RTCP APP packet of this name, whose subtype is its version.
const packetName, packetVersion = "vtpq", 0

// Announce returns the packet that gives a stream's PSNR.
func Announce(ssrc uint32, psnr float64) rtcp.Packet {
	data := binary.BigEndian.AppendUint32(nil, uint32(100*psnr))
	return &rtcp.ApplicationDefined{SubType: packetVersion, SSRC: ssrc, Name: packetName, Data: data}
}

// Announced returns the PSNR that a packet gives for a stream, if it does.
func Announced(packet rtcp.Packet, ssrc uint32) (psnr float64, ok bool) {
	data, ok := wire.Application(packet, packetName, packetVersion, ssrc)
	if !ok || len(data) < 4 {
		return 0, false
	}
	return min(99, float64(binary.BigEndian.Uint32(data))/100), true
}
