//go:build !unix

package child

import "os/exec"

// isolate has no process groups to work with here.
func isolate(*exec.Cmd) {}
