//go:build linux

package main

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"time"
)

// helpers are processes of their own, most of them inside the rig's namespaces, beside a peer.
var helpers = map[string]func(arguments []string) error{
	"tcp-send": tcpSend, "tcp-sink": tcpSink, "watch": watch, "audience": audience,
}

// tcpSend takes an address, a congestion control algorithm and a duration.
func tcpSend(arguments []string) error {
	dialer := net.Dialer{Control: func(_, _ string, socket syscall.RawConn) error {
		return socket.Control(func(fd uintptr) {
			check(syscall.SetsockoptString(int(fd), syscall.IPPROTO_TCP, syscall.TCP_CONGESTION, arguments[1]))
		})
	}}
	connection := must(dialer.Dial("tcp", arguments[0])).(*net.TCPConn)
	check(connection.SetLinger(0)) // so that the flow ends when it is closed
	check(connection.SetDeadline(time.Now().Add(must(time.ParseDuration(arguments[2])))))
	for block := make([]byte, 1<<16); ; {
		if _, err := connection.Write(block); err != nil {
			return connection.Close()
		}
	}
}

// tcpSink takes an address.
func tcpSink(arguments []string) error {
	connection := must(must(net.Listen("tcp", arguments[0])).Accept())
	_, _ = io.Copy(io.Discard, connection) // it ends with a reset
	return connection.Close()
}

// watch takes a file and the length of a call. It writes to the file the CPU and memory that the rest of
// its process group uses once the call has settled.
func watch(arguments []string) error {
	span := must(time.ParseDuration(arguments[1])) / 2
	time.Sleep(span * 9 / 10)
	before, _ := groupUsage()
	time.Sleep(span)
	after, kilobytes := groupUsage()
	// A tick is a hundredth of a second, so ticks a second are percent.
	return os.WriteFile(arguments[0], fmt.Appendln(nil, (after-before)/span.Seconds(), kilobytes/1000), 0o644)
}

// watchedCommand has a peer's cost written to a file in the run's folder.
func (b *bench) watchedCommand(command, file string, length time.Duration) string {
	return fmt.Sprintf("%s & %s watch $RIG_OUT/%s %v & wait", command, b.self, file, length)
}

// cost reads such a file: percent of a core, and megabytes.
func (r run) cost(file string) (cpu, memory float64) {
	must(fmt.Sscan(string(must(os.ReadFile(filepath.Join(r.folder, file)))), &cpu, &memory))
	return cpu, memory
}

func parseNumber(text []byte) float64 { return must(strconv.ParseFloat(string(text), 64)) }

// processFields returns those of a process's stat that follow its name.
func processFields(process string) [][]byte {
	stat, _ := os.ReadFile(process + "/stat")
	return bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
}

func ticks(fields [][]byte) float64 { return parseNumber(fields[11]) + parseNumber(fields[12]) }

// groupUsage counts shared memory once, as the proportional set size does.
func groupUsage() (used, kilobytes float64) {
	for _, process := range must(filepath.Glob("/proc/[0-9]*")) {
		fields := processFields(process)
		if len(fields) < 13 || int(parseNumber(fields[2])) != syscall.Getpgrp() ||
			filepath.Base(process) == strconv.Itoa(os.Getpid()) {
			continue
		}
		used += ticks(fields)
		memory, _ := os.ReadFile(process + "/smaps_rollup")
		if match := regexp.MustCompile(`\nPss: +(\d+)`).FindSubmatch(memory); match != nil {
			kilobytes += parseNumber(match[1])
		}
	}
	return used, kilobytes
}
