package recovery_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/recovery"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// sendFrames sends 75 frames of four uneven packets from one buffer, as a forwarder does. Some have an extension.
func (s *setUp) sendFrames() {
	random, buffer := rand.NewChaCha8([32]byte{}), make([]byte, 1200)
	for n := range uint16(300) {
		header := &rtp.Header{
			Version: 2, SSRC: videoSSRC, PayloadType: 96,
			SequenceNumber: 65400 + n, Timestamp: uint32(n / 4 * 300), Marker: n%4 == 3,
		}
		if n%3 == 0 {
			check(s, header.SetExtension(7, []byte("mid")))
		}
		payload := buffer[:400+random.Uint64()%800]
		_, _ = random.Read(payload)
		_, err := s.video.Write(header, payload, nil)
		check(s, err)
		if header.Marker {
			time.Sleep(time.Second / 30)
		}
	}
	synctest.Wait()
}

// covered reads a short mask, by section 4.2 of draft-ietf-payload-flexible-fec-scheme-03.
func covered(repair []byte) (sequences []uint16) {
	for offset := range uint16(15) {
		if binary.BigEndian.Uint16(repair[18:])>>(14-offset)&1 == 1 {
			sequences = append(sequences, binary.BigEndian.Uint16(repair[16:])+offset)
		}
	}
	return sequences
}

// rebuild is the receiver of its section 6.3.
func rebuild(repair []byte, lost uint16, others [][]byte) []byte {
	fields, body := bytes.Clone(repair[:8]), bytes.Clone(repair[20:])
	for _, packet := range others {
		length := len(packet) - 12
		for n, b := range slices.Concat(packet[:2], []byte{byte(length >> 8), byte(length)}, packet[4:8]) {
			fields[n] ^= b
		}
		for n := range min(length, len(body)) {
			body[n] ^= packet[12+n]
		}
	}
	start := []byte{0x80 | fields[0]&0x3F, fields[1], byte(lost >> 8), byte(lost)}
	length := min(len(body), int(binary.BigEndian.Uint16(fields[2:])))
	return slices.Concat(start, fields[4:8], repair[12:16], body[:length])
}

// zeroStamps is what libwebrtc does to a packet before it uses it to rebuild another.
func zeroStamps(raw []byte) []byte {
	var packet rtp.Packet
	raw = bytes.Clone(raw)
	_ = packet.Unmarshal(raw)
	clear(packet.GetExtension(1))
	clear(packet.GetExtension(2))
	return raw
}

func TestFlexFECRebuildsEveryPacketAsItWasOnTheWire(t *testing.T) {
	sets := []string{"Configure FEC Defaults Numbers", "Estimator FEC Numbers"}
	inEveryOrder(t, sets, func(t *testing.T, order []string) {
		if slices.Contains(order, "Estimator") && order[0] == "Numbers" {
			t.Skip("Pion forbids numbering packets after FlexFEC has protected them")
		}
		s := newSetUp(t, order)
		s.sendFrames()
		media, rebuilt := map[uint16][]byte{}, 0
		for _, raw := range s.rtp {
			var packet rtp.Packet
			check(t, packet.Unmarshal(raw))
			if packet.SSRC == videoSSRC {
				media[packet.SequenceNumber] = raw
			}
			if packet.SSRC != fecSSRC {
				continue
			}
			want.Len(t, "a transport-wide number on FEC", packet.GetExtension(2), 0)
			for _, lost := range covered(packet.Payload) {
				var others, zeroed [][]byte
				for _, other := range covered(packet.Payload) {
					want.True(t, "FEC leaves after what it covers", media[other] != nil)
					if other != lost {
						others, zeroed = append(others, media[other]), append(zeroed, zeroStamps(media[other]))
					}
				}
				want.True(t, "a packet is rebuilt", bytes.Equal(rebuild(packet.Payload, lost, others), media[lost]))
				inBrowser := zeroStamps(rebuild(packet.Payload, lost, zeroed))
				want.True(t, "libwebrtc rebuilds all but its stamps", bytes.Equal(inBrowser, zeroStamps(media[lost])))
				rebuilt++
			}
		}
		want.AtLeast(t, "packets rebuilt", rebuilt, 295)
		if s.handle.Sending != nil {
			s.wantAllCounted(s.handle.Sending.Stats().SentBitrate, 2500*ms)
		}
	})
}

func TestFlexFECTakesItsShareOfTheLink(t *testing.T) {
	withFEC := func(a *app) *app {
		check(a, webrtc.ConfigureFlexFEC03(fecType, &a.engine, &a.registry))
		return a
	}
	for name, apps := range map[string]func(*testing.T) (near, far *app){
		"to plain Pion": func(t *testing.T) (_, _ *app) {
			return withFEC(newApp(t)).configure().withDefaults(), withFEC(newApp(t)).withDefaults()
		},
		"at both ends": func(t *testing.T) (_, _ *app) {
			return withFEC(newApp(t).configure()), withFEC(newApp(t).configure())
		},
		"above an estimator": func(t *testing.T) (_, _ *app) {
			return withFEC(newApp(t).inPlaceOfGCC()), withFEC(newApp(t)).withDefaults()
		},
		"below an estimator": func(t *testing.T) (_, _ *app) {
			return withFEC(newApp(t)).inPlaceOfGCC(), withFEC(newApp(t)).withDefaults()
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b := apps(t)
				pc, _ := a.call(b, "send.rate=2M", webrtc.MimeTypeVP8)
				time.Sleep(6 * time.Second)
				a.wantTarget(pc, 2000*5/7) // two packets of FEC go with five of media
				if handle, err := recovery.HandleOf(pc); err == nil {
					want.AtMost(t, "backlogs on a steady link", handle.Sending.Stats().Recoveries, 1)
				}
			})
		})
	}
}
