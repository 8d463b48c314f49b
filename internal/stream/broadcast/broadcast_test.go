package broadcast_test

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/vtpeer/vtpeer/internal/stream/broadcast"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

func TestAChannelWhosePipeHasEndedIsRefused(t *testing.T) {
	clip, _ := os.ReadFile(calltest.Y4M(t, 3, calltest.Slide))
	pipe := filepath.Join(t.TempDir(), "feed")
	if err := syscall.Mkfifo(pipe, 0o600); err != nil {
		t.Fatal(err)
	}
	go func() { _ = os.WriteFile(pipe, clip, 0o600) }()
	config := broadcast.Config{Video: []string{pipe, "pattern"}, Audio: "none", Log: calltest.Config().Log}
	station, err := broadcast.Open(config)
	if err != nil {
		t.Fatal(err)
	}
	defer station.Close()
	calltest.Eventually(t, "the channel ends", func() bool { return station.List()[0].Ended })
	if _, err := station.Find("feed"); err == nil || !strings.Contains(err.Error(), "has ended") {
		t.Errorf("got %v", err)
	}
	usual, _ := station.Find("")
	other, err := station.Find("pattern")
	if err != nil {
		t.Fatal(err)
	}
	if usual != other {
		t.Error("the default is not the channel that is left")
	}
}
