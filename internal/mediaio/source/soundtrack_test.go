package source

import (
	"encoding/binary"
	"log/slog"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/codec"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestASoundtrackStartsWithItsVideoAndLoopsWithIt(t *testing.T) {
	// Mono at 48 kHz that goes on for 2 s, in which each sample tells its time in ms.
	wav := []byte("RIFF\xff\xff\xff\xffWAVEfmt \x10\x00\x00\x00\x01\x00\x01\x00\x80\xbb\x00\x00" +
		"\x00\x77\x01\x00\x02\x00\x10\x00data\x00\xee\x02\x00")
	for i := range 2 * codec.SampleRate {
		wav = binary.LittleEndian.AppendUint16(wav, uint16(i*1000/codec.SampleRate))
	}
	path := filepath.Join(t.TempDir(), "a.wav")
	want.NoError(t, os.WriteFile(path, wav, 0o600))
	synctest.Test(t, func(t *testing.T) {
		const length = 1010 * time.Millisecond
		start := time.Now().Add(3 * time.Second)
		sound, err := OpenSoundtrack(path, length, slog.New(slog.DiscardHandler))
		want.NoError(t, err)
		defer sound.Close()
		time.AfterFunc(time.Second, func() { sound.Start(start) })
		samples := make([]int16, codec.PacketSamples)
		for time.Since(start) < 10*length {
			captured, err := sound.ReadSamples(t.Context(), samples)
			want.NoError(t, err)
			heard := time.Duration(samples[0]) * time.Millisecond
			lag := (captured.Sub(start) - heard + length/2) % length
			want.Between(t, "how far it is behind the video", lag-length/2, -time.Millisecond, 2*codec.PacketDuration)
		}
	})
}
