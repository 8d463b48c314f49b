//go:build linux

package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
	"github.com/vtpeer/vtpeer/tools/rig/internal/packets"
)

func termsOf(line string) (packets.Terms, error) {
	o, err := parseOptions(true, strings.Fields(line))
	if err != nil {
		return packets.Terms{}, err
	}
	return o.terms()
}

func TestEveryScenarioHasALinkOrLacksOnlyItsTrace(t *testing.T) {
	for name, flags := range scenarios {
		terms, err := termsOf(name + " vtpeer chrome")
		if strings.Contains(flags, "-trace") {
			want.True(t, name+" lacks its trace", errors.Is(err, errNoTrace))
			continue
		}
		want.NoError(t, err)
		want.AtLeast(t, name+"'s bytes in a second", terms.Capacity.BytesBy(1000), 30_000)
	}
}

func TestFlagsOverrideTheScenarioAndFindItsTrace(t *testing.T) {
	data := t.TempDir()
	want.NoError(t, os.WriteFile(filepath.Join(data, "Verizon-LTE-short.down"), []byte("10\n"), 0o600))
	terms, err := termsOf("lte-down vtpeer chrome -for 8s -data " + data)
	want.NoError(t, err)
	want.Equal(t, "the length", terms.LengthMS, 8000)
	want.Equal(t, "bytes in a second", terms.Capacity.BytesBy(1000), 150_000)
}

func TestBadArgumentsNameTheirFault(t *testing.T) {
	for line, fault := range map[string]string{
		"clean vtpeer":                   "usage",
		"muddy vtpeer chrome":            "there are bursts, clean",
		"clean my peer chrome":           "in quotes",
		"clean gcc gcc":                  "no pictures",
		"clean vtpeer chrome -for 2s":    "leave out",
		"clean vtpeer chrome -for 2h":    "-for must be",
		"clean vtpeer chrome -loss 101":  "-loss",
		"clean vtpeer chrome -delay -1s": "negative",
		"clean vtpeer chrome -trace a":   "-queue-bytes",
		"clean vtpeer chrome -steps 2M":  "SECONDS:KBPS",
	} {
		_, err := termsOf(line)
		want.Error(t, err, fault)
	}
}

func TestTheClipIsGeneratedUnlessTheDataHoldsOne(t *testing.T) {
	data := t.TempDir()
	source, err := media{data: data}.source()
	want.NoError(t, err)
	want.Equal(t, "the source in an empty folder", source, "")

	clip := filepath.Join(data, dataClip)
	want.NoError(t, os.WriteFile(clip, nil, 0o600))
	source, err = media{data: data}.source()
	want.NoError(t, err)
	want.Equal(t, "the source", source, clip)

	_, err = media{data: filepath.Join(data, "misspelt")}.source()
	want.Error(t, err, "-data", "misspelt")
}

func TestACachedFileIsMadeAgainOnlyWhenItsSourceIsNewer(t *testing.T) {
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	source, builds := filepath.Join(t.TempDir(), "source"), 0
	want.NoError(t, os.WriteFile(source, nil, 0o600))
	buildsWithSourceFrom := func(changed time.Time) int {
		want.NoError(t, os.Chtimes(source, changed, changed))
		_, err := cached(source, ".y4m", func() ([]byte, error) { builds++; return nil, nil })
		want.NoError(t, err)
		return builds
	}
	want.Equal(t, "builds at first", buildsWithSourceFrom(time.Now().Add(-time.Hour)), 1)
	want.Equal(t, "builds with no change", buildsWithSourceFrom(time.Now().Add(-time.Hour)), 1)
	want.Equal(t, "builds after a change", buildsWithSourceFrom(time.Now().Add(time.Hour)), 2)
}
