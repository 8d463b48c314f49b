// Package child starts the programs that vtpeer leans on, such as ffmpeg.
package child

import (
	"context"
	"os/exec"
	"time"
)

// Command returns a command that is killed, by its process id, once ctx is done.
func Command(ctx context.Context, name string, arguments ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, name, arguments...)
	command.WaitDelay = time.Second
	isolate(command)
	return command
}
