// Package dist builds the release archive. Its tests install vtpeer as docs/install.md says.
package dist

import (
	"bufio"
	"debug/elf"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const module = "github.com/vtpeer/vtpeer"

func run(t *testing.T, name string, arguments ...string) string {
	t.Helper()
	output, err := exec.Command(name, arguments...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %v: %v\n%s", name, arguments, err, output)
	}
	return strings.TrimSpace(string(output))
}

// leaveCheckout moves to an empty folder.
func leaveCheckout(t *testing.T) (checkout, folder string) {
	if testing.Short() {
		t.Skip("it builds the program")
	}
	checkout, err := filepath.Abs("../..")
	want.NoError(t, err)
	// go test reuses a pass unless something that the test itself looked at has changed.
	want.NoError(t, filepath.WalkDir(checkout, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && (entry.Name() == ".git" || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		return err
	}))
	folder = t.TempDir()
	t.Chdir(folder)
	return checkout, folder
}

// makeCall has a binary call itself.
func makeCall(t *testing.T, binary string, flags ...string) {
	t.Helper()
	server := exec.CommandContext(t.Context(), binary, "serve", "--listen", "127.0.0.1:0", "--ice-ip", "127.0.0.1")
	log, err := server.StdoutPipe()
	want.NoError(t, err)
	want.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	var url string
	for lines := bufio.NewScanner(log); url == "" && lines.Scan(); {
		url = regexp.MustCompile(`http://\S+/whip`).FindString(lines.Text())
	}
	call := []string{"call", url, "--ice-ip", "127.0.0.1", "--duration", "2s", "--expect", "frames_decoded>5"}
	run(t, binary, append(call, flags...)...)
}

var withSound = []string{"--expect", "total_audio_energy>0"}

func TestWithoutCgoItCallsWithFillerRecordsAndNamesWhatNeedsTheCodecs(t *testing.T) {
	checkout, folder := leaveCheckout(t)
	t.Setenv("CGO_ENABLED", "0")
	binary := filepath.Join(folder, "vtpeer")
	run(t, "go", "build", "-C", checkout, "-o", binary, "./cmd/vtpeer")
	makeCall(t, binary, "--record", "far.webm", "--expect", "frame_width=16")
	count := run(t, "ffprobe", "-v", "error", "-count_frames", "-show_entries", "stream=nb_read_frames",
		"-of", "csv=p=0", "far.webm")
	frames, err := strconv.Atoi(count)
	want.NoError(t, err)
	want.Between(t, "the frames recorded in 2 s", frames, 10, 70)
	makeCall(t, binary, "--audio", "tone") // as G.711
	for _, flag := range []string{"--video=pattern", "--record=far.y4m", "--play"} {
		output, err := exec.Command(binary, "demo", flag).CombinedOutput()
		name, _, _ := strings.Cut(flag, "=")
		want.Error(t, err)
		want.Contains(t, string(output), name, "libvpx")
	}
}

func TestTheArchiveNeedsNoCodecsAndMakesACall(t *testing.T) {
	checkout, folder := leaveCheckout(t)
	// Without -trimpath, the build can use what the other tests have compiled.
	run(t, "make", "-C", checkout, "dist", "DIST="+folder, "DIST_FLAGS=", "VERSION=v9.9.9")
	name := "vtpeer-v9.9.9-" + runtime.GOOS + "-" + runtime.GOARCH
	run(t, "tar", "-xzf", name+".tar.gz")
	for _, pattern := range []string{
		"LICENSE", "licenses/libvpx/*", "licenses/libopus/*", "licenses/libaom/*", "licenses/libopenh264/*",
		"licenses/github.com/pion/webrtc/v4/LICENSE", "completions/vtpeer.zsh",
	} {
		if found, _ := filepath.Glob(filepath.Join(name, pattern)); len(found) == 0 {
			t.Errorf("the archive has no %s", pattern)
		}
	}

	binary := filepath.Join(folder, name, "vtpeer")
	if runtime.GOOS == "linux" {
		program, err := elf.Open(binary)
		want.NoError(t, err)
		defer program.Close()
		libraries, err := program.ImportedLibraries()
		want.NoError(t, err)
		want.Lacks(t, strings.Join(libraries, " "), "vpx", "opus", "aom", "openh264", "stdc++")
	}
	want.Contains(t, run(t, binary, "--version"), "vtpeer version v9.9.9\ncodecs: vp8, vp9, h264, av1, opus")
	for _, codec := range []string{"vp8", "h264", "av1"} {
		makeCall(t, binary, append(withSound, "--codec", codec, "--expect", "frames_undecoded=0")...)
	}
}

// hideOptionalCodecs leaves go with no build tags, and pkg-config with only libvpx and libopus.
func hideOptionalCodecs(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"vpx", "opus"} {
		file := filepath.Join(run(t, "pkg-config", "--variable=pcfiledir", name), name+".pc")
		want.NoError(t, os.Symlink(file, filepath.Join(folder, name+".pc")))
	}
	t.Setenv("PKG_CONFIG_PATH", "")
	t.Setenv("PKG_CONFIG_LIBDIR", folder)
	t.Setenv("GOFLAGS", run(t, "go", "env", "GOFLAGS")+" -tags=")
}

func TestAProgramWrittenForTheFirstReleaseNeedsOnlyLibvpxAndLibopus(t *testing.T) {
	checkout, _ := leaveCheckout(t)
	hideOptionalCodecs(t)
	// The build cache hides what pkg-config is asked for, so that is listed.
	asked := run(t, "go", "list", "-C", checkout, "-deps", "-f", `{{join .CgoPkgConfig " "}}`, "./...")
	libraries := slices.Compact(slices.Sorted(strings.FieldsSeq(asked)))
	want.Equal(t, "the C libraries", strings.Join(libraries, " "), "opus vpx")
	want.Equal(t, "its output", run(t, "go", "run", "-C", checkout, "./tools/dist/testdata/first"), "1 video track")
}

func TestGoInstallFromAGitURLMakesACall(t *testing.T) {
	checkout, folder := leaveCheckout(t)
	run(t, "go", "list", "-C", checkout, "-deps", "./cmd/vtpeer") // which fetches all that the install needs
	for name, value := range map[string]string{
		"GIT_CONFIG_COUNT": "1", "GIT_CONFIG_KEY_0": "url.file://" + folder + "/repository.insteadOf",
		"GIT_CONFIG_VALUE_0": "https://" + module,
		"GOPRIVATE":          module, "GOBIN": folder,
		// These keep the test off the network, and clear of the user's own settings.
		"GOPROXY": "off", "GOSUMDB": "off", "GIT_ALLOW_PROTOCOL": "file", "GIT_CONFIG_GLOBAL": os.DevNull,
	} {
		t.Setenv(name, value)
	}
	run(t, "git", "init", "repository")
	run(t, "git", "-C", "repository", "--work-tree", checkout, "add", "--all")
	run(t, "git", "-C", "repository", "-c", "user.name=Test", "-c", "user.email=test@example.org",
		"commit", "--message", "Test")
	commit := run(t, "git", "-C", "repository", "rev-parse", "HEAD")[:12]
	t.Cleanup(func() { forget(t, commit) })

	hideOptionalCodecs(t)
	run(t, "go", "install", module+"/cmd/vtpeer@latest")
	binary := filepath.Join(folder, "vtpeer")
	want.Contains(t, run(t, binary, "--version"), commit+"\ncodecs: vp8, vp9, opus", "not decoded: h264, av1")
	makeCall(t, binary, withSound...)
}

// forget takes the test's commit out of the module cache.
func forget(t *testing.T, commit string) {
	cache := run(t, "go", "env", "GOMODCACHE")
	unpacked, _ := filepath.Glob(filepath.Join(cache, module+"@*-"+commit))
	downloaded, _ := filepath.Glob(filepath.Join(cache, "cache/download", module, "@v", "*-"+commit+".*"))
	for _, path := range append(unpacked, downloaded...) {
		unlock := func(path string, _ fs.DirEntry, _ error) error { return os.Chmod(path, 0o700) }
		want.NoError(t, filepath.WalkDir(path, unlock))
		want.NoError(t, os.RemoveAll(path))
	}
}
