package main

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/examples/internal/exampletest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const second = time.Second

var pattern = sync.OnceValues(func() (*clip, error) { return load(nil) })

func TestAViewerGetsTheFileThatFitsItsLink(t *testing.T) {
	clip, err := pattern()
	want.NoError(t, err)
	want.Between(t, "the time of a frame", clip.frameTime, second/31, second/29)
	exampletest.Bubble(t, func(t *testing.T) {
		near, far := vnettest.Hosts(t)
		link := exampletest.Behind(t, near, "send.rate=4M/600k@12s/4M@24s,delay=25ms")
		server, err := newServer(exampletest.On(link), clip)
		want.NoError(t, err)
		viewer := exampletest.Watch(t, server, far)
		for phase, file := range []int{2, 0, 2} {
			end, rate := time.Duration(phase+1)*12*second, clip.bitrates[file]
			want.Between(t, "the rate that it gets", viewer.Bitrate(end-4*second, end), rate*9/10, rate*11/10)
		}
	})
}

func TestChromiumClimbsToTheBestFile(t *testing.T) {
	settings, _ := exampletest.Loopback(t, "rate=10M,delay=10ms")
	clip, err := pattern()
	want.NoError(t, err)
	server, err := newServer(settings, clip)
	want.NoError(t, err)
	exampletest.Visit(t, server).Await(`await stat("inbound-rtp", "frameHeight") === 360`)
}

func TestABadFileIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes.txt")
	want.NoError(t, os.WriteFile(path, []byte("these are not the frames of any video"), 0o600))
	_, err := load([]string{path})
	want.Error(t, err, "notes.txt", "not an IVF file")
}
