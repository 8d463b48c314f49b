//go:build interop

package interop

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
)

// inNamespace is set in the environment of the copy of the tests that has a network of its own.
const inNamespace = "VTPEER_INTEROP_NAMESPACE"

// TestMain moves the tests into a network namespace that leads nowhere, if it may make one.
func TestMain(m *testing.M) {
	if os.Getenv(inNamespace) != "" || exec.Command("unshare", "--net", "true").Run() != nil {
		os.Exit(m.Run())
	}
	script := `ip link set lo up && exec "$@"`
	tests := exec.Command("unshare", append([]string{"--net", "sh", "-c", script, "sh"}, os.Args...)...)
	tests.Env, tests.Stdout, tests.Stderr = append(os.Environ(), inNamespace+"=1"), os.Stdout, os.Stderr
	if err := tests.Run(); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// addVeth returns an address that is not loopback, on a veth pair with both ends in the namespace.
func addVeth(t *testing.T) (address string) {
	if os.Getenv(inNamespace) == "" {
		t.Skip("this peer takes no loopback address, so it needs a network namespace: run as root on Linux")
	}
	ip := func(command string) {
		if output, err := exec.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("ip %s: %v: %s", command, err, output)
		}
	}
	address = "198.51.100.1"
	ip("link add near type veth peer name far")
	t.Cleanup(func() { ip("link delete near") })
	ip("address add " + address + "/24 dev near")
	ip("link set near up")
	ip("link set far up")
	return address
}
