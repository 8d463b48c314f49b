//go:build linux

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"image"
	"io"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/video/picture"
)

// These helpers serve the parts that need no rig: real processes on loopback, with --link between them.

var clipSize = image.Pt(640, 480)

// y4m returns the clip as a file that costs nothing to decode.
func (b *bench) y4m() string {
	path := filepath.Join(b.out, "clip.y4m")
	ffmpeg("-y", "-i", b.rigClip(), "-s", fmt.Sprintf("%dx%d", clipSize.X, clipSize.Y), "-r", "30",
		"-pix_fmt", "yuv420p", path)
	return path
}

func (b *bench) pictures() (all []*image.YCbCr) {
	raw := must(exec.Command("ffmpeg", "-nostdin", "-i", b.y4m(), "-f", "rawvideo", "-").Output())
	for len(raw) > 0 {
		p := picture.Reuse(nil, clipSize)
		for _, plane := range picture.Planes(p) {
			raw = raw[copy(plane.Pixels, raw):]
		}
		all = append(all, p)
	}
	return all
}

// peer is a vtpeer process.
type peer struct {
	*exec.Cmd
	url, report string
}

// peer prepares one. With a core, it runs on that alone.
func (b *bench) peer(core, command string, arguments ...string) *peer {
	p := &peer{report: filepath.Join(b.out, command+".json")}
	line := append([]string{b.vtpeer, command, "--ice-ip", "127.0.0.1", "--report", p.report}, arguments...)
	if core != "" {
		line = append([]string{"taskset", "-c", core}, line...)
	}
	p.Cmd = exec.Command(line[0], line[1:]...)
	p.Stderr = os.Stderr
	return p
}

func (b *bench) serve(core string, arguments ...string) *peer {
	p := b.peer(core, "serve", append(arguments, "--listen", "127.0.0.1:0")...)
	output := must(p.StdoutPipe())
	check(p.Start())
	address := regexp.MustCompile(`http://\S+/`)
	for lines := bufio.NewScanner(output); p.url == ""; p.url = address.FindString(lines.Text()) {
		if !lines.Scan() {
			log.Fatal("bench: the server did not start")
		}
	}
	go io.Copy(io.Discard, output) //nolint:errcheck // it ends with the server
	return p
}

// finish waits for a caller, or ends a server, and returns its calls.
func (p *peer) finish() []report.Call {
	if p.url != "" {
		check(p.Process.Signal(os.Interrupt))
	} else if p.Process == nil {
		check(p.Start())
	}
	check(p.Wait())
	var r report.Report
	check(json.Unmarshal(must(os.ReadFile(p.report)), &r))
	return r.Calls
}

func (p *peer) cpuSeconds() float64 {
	return (p.ProcessState.UserTime() + p.ProcessState.SystemTime()).Seconds()
}

// oneWay makes calls in which only the caller sends video, and returns both ends of each.
func (b *bench) oneWay(flags string, videos ...string) (calls [][2]report.Call) {
	for seed := 1; seed <= b.runs; seed++ {
		server := b.serve("", "--video", "none")
		arguments := append(strings.Fields(flags), server.url+"whip", "--seed", fmt.Sprint(seed))
		for _, video := range videos {
			arguments = append(arguments, "--video", video)
		}
		near := b.peer("", "call", arguments...).finish()[0]
		calls = append(calls, [2]report.Call{near, server.finish()[0]})
	}
	return calls
}
