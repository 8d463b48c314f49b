package recovery_test

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtp"
)

func TestAWatcherLearnsEachPacketsFateOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		type news struct {
			sequence        uint16
			resent, arrived bool
		}
		var got []news
		s := newStage(t)
		s.WatchPackets(videoSSRC, func(sequence uint16, _ time.Duration, resent, arrived bool) {
			got = append(got, news{sequence, resent, arrived})
		})
		s.write(audioSSRC, 1)
		s.write(videoSSRC, 3)
		time.Sleep(200 * ms)
		_, err := s.writers[repairSSRC].Write(&rtp.Header{Version: 2, SSRC: repairSSRC}, []byte{0, 2, 0xff}, nil)
		check(t, err)
		time.Sleep(200 * ms)

		recorder := twcc.NewRecorder(peerSSRC)
		for _, number := range []uint16{0, 1, 3, 4} {
			recorder.Record(videoSSRC, number, 1000*int64(number))
		}
		message := recorder.BuildFeedbackPacket()
		s.hear(message...)
		s.hear(message...)
		want := []news{{1, false, true}, {2, false, false}, {3, false, true}, {2, true, true}}
		if !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
