// Package stored sends video that was coded beforehand. It cannot be fitted to the link, so its frames go
// ahead of their time into the receiver's buffer, and playback starts once that is as full as the link needs.
package stored

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/vtpeer/vtpeer/internal/jitter"
	"github.com/vtpeer/vtpeer/internal/rtp/rtptime"
)

// URI names the RTP header extension that carries a frame's timing. docs/buffers.md has its layout.
const URI = "urn:x-vtpeer:send-ahead"

const (
	clockRate = 90000
	// The extension has these sizes before the start, and from then on.
	waitingSize, startedSize = 6, 10
)

// AppendTiming appends the extension for a frame's packets.
func AppendTiming(to []byte, e jitter.Early) []byte {
	reordered := max(math.MinInt16, min(e.Reordered.Round(time.Millisecond).Milliseconds(), math.MaxInt16))
	to = binary.BigEndian.AppendUint32(to, rtptime.Ticks(e.Position, clockRate))
	to = binary.BigEndian.AppendUint16(to, uint16(reordered))
	if e.Started {
		to = binary.BigEndian.AppendUint32(to, rtptime.Ticks(e.Wait, clockRate))
	}
	return to
}

// ParseTiming returns nil for anything but such an extension.
func ParseTiming(data []byte) *jitter.Early {
	if len(data) != waitingSize && len(data) != startedSize {
		return nil
	}
	e := &jitter.Early{
		Position:  rtptime.MediaTime(int64(binary.BigEndian.Uint32(data)), clockRate),
		Reordered: time.Duration(int16(binary.BigEndian.Uint16(data[4:]))) * time.Millisecond,
		Started:   len(data) == startedSize,
	}
	if e.Started {
		e.Wait = rtptime.MediaTime(int64(int32(binary.BigEndian.Uint32(data[waitingSize:]))), clockRate)
	}
	return e
}
