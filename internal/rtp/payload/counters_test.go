package payload_test

import (
	"fmt"
	"testing"

	"github.com/vtpeer/vtpeer/internal/rtp/payload"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestCountersAreReadAndRewritten(t *testing.T) {
	near, written := payload.Counters{Picture: 0x17F, Base: 5}, payload.Counters{Picture: 0x1234, Base: 0x56}
	for name, c := range map[string]struct {
		format    payload.Format
		in, out   string
		wereFound payload.Counters
	}{
		"VP8 with none":   {payload.VP8, "\x10abc", "10616263", near},
		"VP8 with 7 bits": {payload.VP8, "\x90\x80\x01a", "9080923461", payload.Counters{Picture: 0x181, Base: 5}},
		"VP8 with layers": {
			payload.VP8, "\x90\xE0\x81\x02\x03\x40a", "90e09234564061", payload.Counters{Picture: 0x102, Base: 3},
		},
		"VP8 with only those": {payload.VP8, "\x90\x60\x03\x40a", "9060564061", payload.Counters{Picture: 0x17F, Base: 3}},
		"VP9, flexible":       {payload.VP9, "\xB8\x81\x02\x40a", "b892344061", payload.Counters{Picture: 0x102, Base: 5}},
		"VP9, not flexible":   {payload.VP9, "\xA8\x7E\x40\x03a", "a89234405661", payload.Counters{Picture: 0x17E, Base: 3}},
		"VP8 cut short":       {payload.VP8, "\x90\xC0\x81\x02", "90c08102", near},
	} {
		t.Run(name, func(t *testing.T) {
			fields := c.format.(payload.Counted).Fields([]byte(c.in))
			want.Equal(t, "the counters", fields.Read([]byte(c.in), near), c.wereFound)
			want.Equal(t, "the new payload", fmt.Sprintf("%x", fields.Append(nil, []byte(c.in), written)), c.out)
		})
	}
}
