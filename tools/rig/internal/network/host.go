//go:build linux

// Package network joins two network namespaces by a wire that runs through this process.
package network

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Host is a network namespace whose only link is a TUN device that this process holds.
type Host struct {
	name    string
	address netip.Addr
	tun     *os.File
}

// NewHost makes a namespace. Its name must be unique on the machine, and no longer than a device's.
func NewHost(name string, address netip.Addr) (*Host, error) {
	tun, err := openTUN(name)
	if err != nil {
		return nil, fmt.Errorf("making a TUN device, which needs root: %w", err)
	}
	h := &Host{name: name, address: address, tun: tun}
	for _, arguments := range [][]string{
		{"netns", "add", name},
		{"link", "set", name, "netns", name},
		{"-n", name, "link", "set", name, "name", "eth0"},
		{"-n", name, "addr", "add", address.String() + "/24", "dev", "eth0"},
		{"-n", name, "link", "set", "eth0", "txqueuelen", "5000", "up"},
		{"-n", name, "link", "set", "lo", "up"},
	} {
		if output, err := exec.Command("ip", arguments...).CombinedOutput(); err != nil {
			h.Remove()
			return nil, fmt.Errorf("ip %v: %w: %s", arguments, err, output)
		}
	}
	return h, nil
}

func openTUN(name string) (*os.File, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), name), nil
}

// Remove deletes the namespace.
func (h *Host) Remove() {
	h.tun.Close()
	_ = exec.Command("ip", "netns", "del", h.name).Run() // it may never have been added
}

// Start runs a shell command on the host, with more environment variables, and its output on standard error.
// The function that it returns ends all that the command started.
func (h *Host) Start(command string, environment []string) (stop func(), err error) {
	shell := exec.Command("ip", "netns", "exec", h.name, "sh", "-c", command)
	shell.Env = append(os.Environ(), environment...)
	shell.Stdout, shell.Stderr = os.Stderr, os.Stderr
	shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := shell.Start(); err != nil {
		return nil, err
	}
	return func() { endGroup(shell) }, nil
}

// endGroup gives a command's process group some time to write its reports.
func endGroup(leader *exec.Cmd) {
	const patience, poll = 5 * time.Second, 50 * time.Millisecond
	group := -leader.Process.Pid
	_ = syscall.Kill(group, syscall.SIGTERM)
	go func() { _ = leader.Wait() }()
	for range patience / poll {
		if syscall.Kill(group, 0) != nil {
			return
		}
		time.Sleep(poll)
	}
	_ = syscall.Kill(group, syscall.SIGKILL)
}
