package web_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/testutil/browsertest"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
)

// firefoxPreferences give it a fake camera, and keep it to loopback. Marionette turns off updates and telemetry.
func firefoxPreferences(t *testing.T) string {
	// Whatever Firefox still wants from elsewhere goes to a proxy that refuses it.
	proxy := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(proxy.Close)
	port := proxy.Listener.Addr().(*net.TCPAddr).Port
	var text strings.Builder
	for name, value := range map[string]any{
		"marionette.port": 0, "media.navigator.streams.fake": true, "media.navigator.permission.disabled": true,
		// Without these two it gathers only on the default route.
		"permissions.default.camera": 1, "permissions.default.microphone": 1,
		"media.autoplay.default": 0, "media.volume_scale": "0.0", "media.gmp-manager.updateEnabled": false,
		"media.peerconnection.ice.loopback": true, "media.peerconnection.ice.force_interface": loopbackInterface(t),
		"media.peerconnection.ice.obfuscate_host_addresses": false, "media.peerconnection.ice.tcp": false,
		"network.proxy.type": 1, "network.proxy.failover_direct": false, "network.proxy.allow_bypass": false,
		"network.proxy.http": "127.0.0.1", "network.proxy.http_port": port,
		"network.proxy.ssl": "127.0.0.1", "network.proxy.ssl_port": port,
		"network.dns.forceResolve": "127.0.0.1", "network.trr.mode": 5, "network.dns.native_https_query": false,
		"network.captive-portal-service.enabled": false, "network.connectivity-service.enabled": false,
		"datareporting.policy.dataSubmissionEnabled": false, "toolkit.telemetry.enabled": false,
	} {
		fmt.Fprintf(&text, "user_pref(%q, %#v);\n", name, value)
	}
	return text.String()
}

func loopbackInterface(t *testing.T) string {
	interfaces, err := net.Interfaces()
	for _, each := range interfaces {
		if each.Flags&net.FlagLoopback != 0 {
			return each.Name
		}
	}
	t.Fatal("there is no loopback interface", err)
	return ""
}

func openPageInFirefox(t *testing.T, config server.Config) *visit {
	v, profile := newVisit(t, config), t.TempDir()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	must(os.WriteFile(filepath.Join(profile, "user.js"), []byte(firefoxPreferences(t)), 0o600))
	path := browsertest.Find(t, "FIREFOX", "firefox-esr", "firefox",
		"/Applications/Firefox.app/Contents/MacOS/firefox")
	firefox := exec.Command(path, "--headless", "--marionette", "--no-remote", "--profile", profile)
	// Its children hold this pipe, so Wait also waits for them to leave the profile.
	firefox.Stderr, firefox.WaitDelay = io.Discard, 10*time.Second
	firefox.Env = append(os.Environ(), "HOME="+profile, "MOZ_CRASHREPORTER_DISABLE=1")
	must(firefox.Start())
	t.Cleanup(func() {
		_ = firefox.Process.Kill()
		_ = firefox.Wait()
	})

	var port []byte
	calltest.Eventually(t, "Firefox starts", func() bool {
		port, _ = os.ReadFile(filepath.Join(profile, "MarionetteActivePort"))
		return len(port) > 0
	})
	conn, err := net.Dial("tcp", "127.0.0.1:"+strings.TrimSpace(string(port)))
	must(err)
	t.Cleanup(func() { conn.Close() })
	must(conn.SetDeadline(time.Now().Add(4 * time.Minute)))
	remote := marionette{conn, bufio.NewReader(conn)}
	must(remote.read(new(any))) // its greeting
	must(remote.call("WebDriver:NewSession", map[string]any{}, new(any)))

	v.evaluate = func(expression string) (json.RawMessage, error) {
		var result struct{ Value json.RawMessage }
		script := map[string]any{"script": "return " + expression, "args": []any{}}
		err := remote.call("WebDriver:ExecuteScript", script, &result)
		return result.Value, err
	}
	v.load = func(url string) {
		must(remote.call("WebDriver:Navigate", map[string]any{"url": url}, new(any)))
		eval[bool](v, "{"+spy+"; return true }")
	}
	v.watch(v.http.URL)
	return v
}

// marionette speaks Firefox's own remote protocol, which needs no driver: each message is its length, a colon and JSON.
type marionette struct {
	io.Writer
	in *bufio.Reader
}

func (m marionette) read(into any) error {
	var length int
	if _, err := fmt.Fscanf(m.in, "%d:", &length); err != nil {
		return err
	}
	message := make([]byte, length)
	if _, err := io.ReadFull(m.in, message); err != nil {
		return err
	}
	return json.Unmarshal(message, into)
}

func (m marionette) call(command string, parameters, result any) error {
	request, _ := json.Marshal([]any{0, 1, command, parameters})
	if _, err := fmt.Fprintf(m, "%d:%s", len(request), request); err != nil {
		return err
	}
	var response [4]json.RawMessage // its kind, its number, an error and a result
	if err := m.read(&response); err != nil {
		return err
	}
	if string(response[2]) != "null" {
		return fmt.Errorf("%s: %s", command, response[2])
	}
	return json.Unmarshal(response[3], result)
}
