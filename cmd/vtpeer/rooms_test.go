package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

func TestTwoCallsMeetInARoomThatIsRecorded(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	server, url := serve(t, fmt.Sprintf("--max-participants 2 --record %[1]s/x.webm "+
		"--report %[1]s/calls.json --report %[1]s/calls.html --report %[1]s/calls.xml", folder))
	join := "call" + local + "--max-bitrate 200k --wait 0s " + strings.Replace(url, "/whip", "/rooms/attic/whip", 1)
	callers := map[string]*process{}
	for _, name := range []string{"Office", "Garden"} {
		callers[name] = start(t, join+"?name=<"+name+"> --record "+filepath.Join(folder, name+".webm"))
	}
	for name := range callers {
		waitForRecording(t, filepath.Join(folder, name+".webm"), 10)
		waitForRecording(t, server.waitFor(t, `/\S+/x-attic-\d-`+name+`\.webm`), 10)
	}
	wantExit(t, 1, join, "the room is at its limit of 2 participants")
	server.stop(t, os.Interrupt)

	run, raw := read(t, folder+"/calls.json")
	want.Len(t, "the calls", run.Calls, 2)
	want.Contains(t, raw, `"room": "attic"`, `"name": "\u003cOffice\u003e"`)
	want.Contains(t, readFile(t, folder+"/calls.html"), "&lt;Garden&gt; in room attic")
	want.Contains(t, readFile(t, folder+"/calls.xml"), "member.name=&lt;Garden&gt;")
	want.Contains(t, server.out.String(), "room=attic name=<Office> participant=")
}

func TestLimitsAreChecked(t *testing.T) {
	for _, flag := range []string{"--max-calls 0", "--max-rooms -1", "--max-participants 0", "--max-viewers few"} {
		wantExit(t, 2, "serve --listen 127.0.0.1:0 --duration 1s"+local+flag, "must be a whole number")
	}
}
