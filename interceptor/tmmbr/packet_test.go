package tmmbr

import (
	"encoding/hex"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtcp"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func unhex(t testing.TB, text string) []byte {
	raw, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func wantSame(t *testing.T, got, wanted rtcp.Packet) {
	t.Helper()
	if !reflect.DeepEqual(got, wanted) {
		t.Errorf("got %+v, want %+v", got, wanted)
	}
}

// chromiumNotification was sent by Chromium 156.
const chromiumNotification = "84cd0004 5c3b1f29 00000000 00000001 13d09028"

func TestChromiumsNotification(t *testing.T) {
	raw := unhex(t, chromiumNotification)
	var n Notification
	if err := n.Unmarshal(raw); err != nil {
		t.Fatal(err)
	}
	wanted := Notification{0x5c3b1f29, []Entry{NewEntry(1, 2_000_000, 40)}}
	wantSame(t, &n, &wanted)
	want.Equal(t, "the bitrate", n.Entries[0].Bitrate(), 2_000_000)
	again, err := wanted.Marshal()
	want.NoError(t, err)
	want.Equal(t, "the bytes", hex.EncodeToString(again), hex.EncodeToString(raw))
}

func TestARequestPassesThroughPionBehindAReport(t *testing.T) {
	sent := &Request{7, []Entry{{SSRC: 8, Exponent: 10, Mantissa: 500, Overhead: 511}, NewEntry(9, 0, 0)}}
	raw, err := rtcp.Marshal([]rtcp.Packet{&rtcp.ReceiverReport{SSRC: 7}, sent})
	if err != nil {
		t.Fatal(err)
	}
	compound, err := rtcp.Unmarshal(raw)
	if err != nil {
		t.Fatal(err)
	}
	var got Request
	want.NoError(t, got.Unmarshal(*compound[1].(*rtcp.RawPacket)))
	wantSame(t, &got, sent)
	want.True(t, "it is bound for its entries' streams", slices.Equal(got.DestinationSSRC(), []uint32{8, 9}))
	want.Equal(t, "the size", got.MarshalSize(), 28)
}

func TestBitrateRoundsDownAndSaturates(t *testing.T) {
	for _, c := range []struct {
		entry Entry
		want  uint64
	}{
		{NewEntry(0, 131_071, 0), 131_071},
		{NewEntry(0, 262_147, 0), 262_144},
		{NewEntry(0, math.MaxUint64, 0), 131_071 << 47},
		{Entry{Exponent: 63, Mantissa: 1}, 1 << 63},
		{Entry{Exponent: 63, Mantissa: 2}, math.MaxUint64},
		{Entry{Exponent: 63}, 0},
	} {
		want.Equal(t, fmt.Sprintf("the bitrate of %+v", c.entry), c.entry.Bitrate(), c.want)
	}
}

func TestBadPacketsAreRefused(t *testing.T) {
	for name, text := range map[string]string{
		"empty":           "",
		"a notification":  chromiumNotification,
		"no entries":      "83cd0002 00000001 00000000",
		"half an entry":   "83cd0003 00000001 00000000 00000001",
		"cut short":       "83cd0004 00000001 00000000 00000001",
		"too much filler": "a3cd0004 00000001 00000000 00000001 13d090ff",
		"version 1":       "43cd0004 00000001 00000000 00000001 13d09028",
	} {
		if err := new(Request).Unmarshal(unhex(t, text)); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
	unfit := [][]Entry{nil, {{Exponent: 64}}, {{Mantissa: 1 << 17}}, {{Overhead: 512}}, make([]Entry, 40_000)}
	for _, entries := range unfit {
		if _, err := (&Request{Entries: entries}).Marshal(); err == nil {
			t.Errorf("%d bad entries were marshalled", len(entries))
		}
	}
}

func FuzzUnmarshal(f *testing.F) {
	const emptyNotification = "84cd0002 00000001 00000000"
	const paddedRequest = "a3cd0005 00000001 00000000 00000001 ffffffff 00000004"
	for _, text := range []string{chromiumNotification, emptyNotification, paddedRequest} {
		f.Add(unhex(f, text))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		for _, pair := range [][2]rtcp.Packet{{&Request{}, &Request{}}, {&Notification{}, &Notification{}}} {
			if pair[0].Unmarshal(raw) != nil {
				continue
			}
			again, err := pair[0].Marshal()
			want.NoError(t, err)
			want.Equal(t, "the size", len(again), pair[0].MarshalSize())
			want.NoError(t, pair[1].Unmarshal(again))
			wantSame(t, pair[1], pair[0])
		}
	})
}

func TestCutMaxPacketRate(t *testing.T) {
	const description = "a=rtcp-fb:96 ccm tmmbr smaxpr=120\r\na=rtcp-fb:* ccm tmmbr smaxpr=200\r\na=rtcp-fb:96 nack\r\n"
	rest, rate := CutMaxPacketRate(description)
	want.Equal(t, "the rest", rest, "a=rtcp-fb:96 ccm tmmbr\r\na=rtcp-fb:* ccm tmmbr\r\na=rtcp-fb:96 nack\r\n")
	want.Equal(t, "the packet rate", rate, 200)
}
