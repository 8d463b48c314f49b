package recovery_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// TestASeparateModuleBuildsWithoutCgo runs this package's examples as someone else's code.
func TestASeparateModuleBuildsWithoutCgo(t *testing.T) {
	if testing.Short() {
		t.Skip("it runs the compiler")
	}
	root, err := filepath.Abs("../..")
	check(t, err)
	dir := t.TempDir()
	copies := map[string]string{"../../go.mod": "go.mod", "../../go.sum": "go.sum", "example_test.go": "app_test.go"}
	for from, to := range copies {
		content, err := os.ReadFile(from)
		check(t, err)
		content = regexp.MustCompile(`^module .*`).ReplaceAll(content, []byte("module example.org/app"))
		check(t, os.WriteFile(filepath.Join(dir, to), content, 0o600))
	}
	run := func(args ...string) string {
		command := exec.Command("go", args...)
		command.Dir, command.Env = dir, append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off", "GOPROXY=off")
		output, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("go %v: %v\n%s", args, err, output)
		}
		return string(output)
	}
	run("mod", "edit", "-require", "github.com/vtpeer/vtpeer@v0.0.0", "-replace", "github.com/vtpeer/vtpeer="+root)
	output := run("test", "-v", "-vet=off", ".")
	if strings.Count(output, "--- PASS: Example") != 3 {
		t.Errorf("the examples did not all run:\n%s", output)
	}
}
