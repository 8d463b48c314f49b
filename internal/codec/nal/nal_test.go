package nal_test

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/vtpeer/vtpeer/internal/codec/nal"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func units(stream []byte) string { return fmt.Sprintf("%x", slices.Collect(nal.Units(stream))) }

func TestAByteStreamIsSplitAtStartCodesOfEitherLength(t *testing.T) {
	stream := []byte("junk\x00\x00\x00\x01\x67\x42\x00\x00\x01\x00\x00\x01\x68\x00\x00\x03\x01\x00\x00")
	want.Equal(t, "the units", units(stream), "[6742 6800000301]")
}

func TestALengthBeyondTheEndIsRefused(t *testing.T) {
	_, err := nal.AppendUnsized(nil, []byte{0xff, 0xff, 0xff, 0xff, 0x65}, 4)
	want.Error(t, err, "cut short")
}

func TestFieldsAreReadAsWrittenAndMakeNoStartCode(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOf(rapid.IntRange(0, 1<<24-1)).Draw(t, "values")
		var w nal.Writer
		w.Golomb(values...)
		w.Bits(24, values...)
		found := slices.Collect(nal.Units(nal.Append(nil, w.Unit())))
		if len(found) != 1 {
			t.Fatalf("one unit became %x", found)
		}
		r := nal.NewReader(found[0])
		for _, read := range []func() int{r.Golomb, func() int { return r.Bits(24) }} {
			for _, value := range values {
				if got := read(); got != value {
					t.Fatalf("%d was read as %d", value, got)
				}
			}
		}
	})
}

func TestReadingPastTheEndFails(t *testing.T) {
	r := nal.NewReader([]byte{0, 0})
	r.Golomb()
	want.True(t, "it failed", r.Failed())
}

func FuzzUnits(f *testing.F) {
	f.Add([]byte("\x00\x00\x01\x67\x00\x00\x03\x00\x00\x00\x01\x65"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		for r := nal.NewReader(stream); !r.Failed(); {
			want.AtLeast(t, "a code", r.Golomb(), 0)
		}
		_, _ = nal.AppendUnsized(nil, stream, 2)
		again, err := nal.AppendUnsized(nil, nal.AppendSized(nil, stream), 4)
		want.NoError(t, err)
		want.Equal(t, "the units of a sample", units(again), units(stream))
	})
}
