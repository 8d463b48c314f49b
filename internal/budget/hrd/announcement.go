package hrd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/base/bitrate"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// Announcement says that a stream keeps within a Set, from the frame with the RTP timestamp From until the next one.
type Announcement struct {
	From uint32
	Set
	// Stored is set for a stream that was coded beforehand, and so cannot slow down.
	Stored bool
}

// docs/buffers.md has the layout of this RTCP APP packet. Its subtype is its version.
const (
	packetName, packetVersion = "vtpb", 0
	headerSize, bucketSize    = 8, 12
	storedFlag                = 1

	maxBuckets = 16
	maxRate    = 1000 * bitrate.Mbps
	// maxDelay is the most that a live stream's buffer may take to fill at its rate.
	maxDelay = 10 * time.Second
)

// Packet returns the announcement for a stream. Rounding only makes a bucket larger.
func (a Announcement) Packet(ssrc uint32) rtcp.Packet {
	var flags byte
	if a.Stored {
		flags = storedFlag
	}
	length := min(math.Ceil(float64(a.Length)/float64(a.lengthUnit())), math.MaxUint16)
	data := binary.BigEndian.AppendUint32(nil, a.From)
	data = append(binary.BigEndian.AppendUint16(data, uint16(length)), byte(len(a.Buckets)), flags)
	for _, b := range a.Buckets {
		for _, value := range []float64{float64(b.Rate), b.Size, b.Fullness} {
			data = binary.BigEndian.AppendUint32(data, uint32(min(math.Ceil(value), math.MaxUint32)))
		}
	}
	return &rtcp.ApplicationDefined{SubType: packetVersion, SSRC: ssrc, Name: packetName, Data: data}
}

func (a Announcement) lengthUnit() time.Duration {
	if a.Stored {
		return time.Second
	}
	return time.Millisecond
}

// ErrOtherPacket is returned for a packet that does not claim to be a stream's announcement.
var ErrOtherPacket = errors.New("not an announcement of buckets")

// Announced reads a packet, and refuses buckets that no stream could have.
func Announced(packet rtcp.Packet, ssrc uint32) (a Announcement, err error) {
	data, ok := wire.Application(packet, packetName, packetVersion, ssrc)
	if !ok {
		return a, ErrOtherPacket
	}
	if len(data) < headerSize || len(data) < headerSize+bucketSize*int(data[6]) {
		return a, errors.New("the packet is cut short")
	}
	a.From, a.Stored = binary.BigEndian.Uint32(data), data[7]&storedFlag != 0
	a.Length = time.Duration(binary.BigEndian.Uint16(data[4:])) * a.lengthUnit()
	for i := range int(data[6]) {
		field := func(n int) float64 { return float64(binary.BigEndian.Uint32(data[headerSize+bucketSize*i+4*n:])) }
		a.Buckets = append(a.Buckets, Bucket{bitrate.Rate(field(0)), field(1), field(2)})
	}
	return a, a.check()
}

func (a Announcement) check() error {
	s := a.Set
	if len(s.Buckets) < 2 || len(s.Buckets) > maxBuckets || s.Length <= 0 {
		return fmt.Errorf("%d buckets for %v", len(s.Buckets), s.Length)
	}
	for i, b := range s.Buckets {
		tooSlow := !a.Stored && b.Size > b.Rate.Bits(maxDelay)
		if b.Rate <= 0 || b.Rate > maxRate || b.Size <= 0 || tooSlow || b.Fullness > b.Size {
			return fmt.Errorf("bucket %d is absurd", i)
		}
		if i > 0 && (b.Rate <= s.Buckets[i-1].Rate || b.Size > s.Buckets[i-1].Size) {
			return fmt.Errorf("bucket %d is out of order", i)
		}
	}
	return nil
}
