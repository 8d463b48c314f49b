//go:build unix

package child

import (
	"os/exec"
	"syscall"
)

// isolate keeps Ctrl-C from reaching the child, whose sudden end would look like a broken input.
func isolate(command *exec.Cmd) { command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }
