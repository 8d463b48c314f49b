package payload_test

import (
	"sync"
	"testing"

	"github.com/vtpeer/vtpeer/internal/codec/registry"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// The race detector sees most here. Without it, only a map's faults show.
func TestAFrameIsJoinedWhileLaterPacketsAreRead(t *testing.T) {
	for _, entry := range registry.All() {
		if entry.Video == nil {
			continue
		}
		frame := entry.Frame(entry.Video.AppendFiller(nil, 0, true))
		packets := entry.Payload.NewPacketizer(nil).Packetize(frame, 1, 1200)
		in := entry.Payload.NewDepacketizer(nil)
		read := func() (pieces [][]byte) {
			for i, packet := range packets {
				piece, _ := in.Depacketize(packet, i == len(packets)-1)
				pieces = append(pieces, piece.Data)
			}
			return pieces
		}
		const rounds = 200
		pieces, whole := read(), 0
		var reading sync.WaitGroup
		reading.Go(func() {
			for range rounds {
				read()
			}
		})
		for range rounds {
			if entry.Frame(in.Join(pieces)).Key {
				whole++
			}
		}
		reading.Wait()
		want.Equal(t, "whole key frames of "+entry.Name, whole, rounds)
	}
}
