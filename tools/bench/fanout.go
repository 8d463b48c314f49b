//go:build linux

package main

import (
	"bufio"
	"cmp"
	"fmt"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"syscall"
	"time"
)

const (
	fanoutViewers = 200
	// fanoutSettle lets a relay take up the stream, and later the key frames of all the joins pass.
	fanoutSettle, fanoutSpan = 3 * time.Second, 10 * time.Second
)

// mediaMTXConfig leaves only WebRTC on, and that on loopback. One address serves for HTTP and for UDP.
const mediaMTXConfig = `
logLevel: error
rtsp: false
rtmp: false
hls: false
srt: false
webrtcAddress: %[1]s
webrtcLocalUDPAddress: %[1]s
webrtcIPsFromInterfaces: false
webrtcAdditionalHosts: [127.0.0.1]
webrtcICEServers2: []
paths:
  rooms/bench:
`

func mediaMTX() string { return cmp.Or(os.Getenv("MEDIAMTX"), "mediamtx") }

// load is what one relay took for its viewers, and the least and the mean that they got.
type load struct{ percent, megabytes, leastKbps, meanKbps float64 }

// fanout sends 1 Mbit/s through each relay to many viewers. The relays take turns, so that both meet the same machine.
func (b *bench) fanout() {
	runtime.LockOSThread() // a process gets its death signal when the thread that started it ends
	defer runtime.UnlockOSThread()
	all, runs := relays(), map[string][]load{}
	for range b.runs {
		for _, relay := range all {
			runs[relay] = append(runs[relay], b.loadOf(relay))
		}
	}
	header("Relay", "CPU, % of a core", "Memory for each viewer, MB", "Least kbit/s at a viewer", "Mean kbit/s")
	for _, relay := range all {
		row(relayNames[relay],
			median(runs[relay], "%.1f", func(l load) float64 { return l.percent }),
			median(runs[relay], "%.2f", func(l load) float64 { return l.megabytes }),
			median(runs[relay], "%.0f", func(l load) float64 { return l.leastKbps }),
			median(runs[relay], "%.0f", func(l load) float64 { return l.meanKbps }))
	}
}

// loadOf gives the relay one core, and its publisher and viewers another.
func (b *bench) loadOf(relay string) (l load) {
	server, url := b.startRelay(relay)
	defer end(server)
	publisher := b.peer("1", "call", url+"/whip", "--video", "filler", "--audio", "none", "--wait", "10s",
		"--min-bitrate", "1M", "--start-bitrate", "1M", "--max-bitrate", "1M")
	begin(publisher.Cmd)
	defer end(publisher.Cmd)
	time.Sleep(fanoutSettle)
	process := fmt.Sprint("/proc/", server.Process.Pid)
	idle := residentMegabytes(process)

	viewers := exec.Command("taskset", "-c", "1", b.self, "audience", url+"/whep", fmt.Sprint(fanoutViewers))
	viewers.Stderr = os.Stderr
	says := bufio.NewReader(must(viewers.StdoutPipe()))
	begin(viewers)
	must(says.ReadString('\n'))
	before := ticks(processFields(process))
	must(fmt.Fscanln(says, &l.leastKbps, &l.meanKbps))
	l.percent = (ticks(processFields(process)) - before) / fanoutSpan.Seconds()
	l.megabytes = (residentMegabytes(process) - idle) / fanoutViewers
	check(viewers.Wait())
	return l
}

// startRelay returns it with the URL of a room, once it listens.
func (b *bench) startRelay(relay string) (server *exec.Cmd, url string) {
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	address := free.Addr().String()
	check(free.Close())
	server = exec.Command("taskset", "-c", "0", b.vtpeer, "serve", "--listen", address, "--ice-ip", "127.0.0.1")
	if relay == "mediamtx" {
		config := filepath.Join(b.out, "mediamtx.yml")
		check(os.WriteFile(config, fmt.Appendf(nil, mediaMTXConfig, address), 0o644))
		server = exec.Command("taskset", "-c", "0", mediaMTX(), config)
	}
	output := must(os.Create(filepath.Join(b.out, "fanout-"+relay+".log")))
	server.Stdout, server.Stderr = output, os.Stderr
	begin(server)
	check(output.Close())
	for range 100 {
		if connection, err := net.Dial("tcp", address); err == nil {
			check(connection.Close())
			return server, "http://" + address + "/rooms/bench"
		}
		time.Sleep(100 * time.Millisecond)
	}
	end(server)
	log.Fatalf("bench: %s did not start", relay)
	return nil, ""
}

// begin starts a process that ends if the benchmark fails.
func begin(process *exec.Cmd) {
	process.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGTERM}
	check(process.Start())
}

func end(process *exec.Cmd) {
	_ = process.Process.Signal(os.Interrupt) // it may have ended already
	_ = process.Wait()                       // and its figures have been taken
}

var residentLine = regexp.MustCompile(`\nVmRSS:\s+(\d+)`)

func residentMegabytes(process string) float64 {
	return parseNumber(residentLine.FindSubmatch(must(os.ReadFile(process + "/status")))[1]) * 1024 / 1e6
}
