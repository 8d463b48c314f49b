//go:build interop

package interop

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/vtpeer/vtpeer/internal/signaling/dial"
	"github.com/vtpeer/vtpeer/internal/signaling/whip"
	"github.com/vtpeer/vtpeer/internal/testutil/browsertest"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

const token = "sesame"

// nginxConfig runs a site in one process, with all its files in its own folder.
const nginxConfig = `
daemon off;
master_process off;
pid nginx.pid;
error_log stderr notice;
events {}
http {
	access_log off;
	client_body_temp_path temp;
	proxy_temp_path temp;
	fastcgi_temp_path temp;
	scgi_temp_path temp;
	uwsgi_temp_path temp;
	%s
}`

// startServer returns the address of a vtpeer server that has the token.
func startServer(t *testing.T, mediaIP string) string {
	server, _ := startVtpeer(t, "serve", "--listen", "127.0.0.1:0", "--ice-ip", mediaIP, "--token", token)
	return server.waitFor(`open http://(\S+)/ `)[0]
}

// startNginx runs the configuration in the docs before two servers, and returns its URL.
func startNginx(t *testing.T, servers [2]string) string {
	docs, err := os.ReadFile("../../docs/rooms.md")
	want.NoError(t, err)
	site := regexp.MustCompile("(?s)```nginx\n(.*?)```").FindStringSubmatch(string(docs))
	want.Len(t, "the configuration in the docs", site, 2)
	address, folder := freeAddress(t), t.TempDir()
	config := fmt.Sprintf(nginxConfig, site[1])
	for theirs, ours := range map[string]string{
		"127.0.0.1:8081 ": servers[0] + " ", "127.0.0.1:8082 ": servers[1] + " ", "listen 8080;": "listen " + address + ";",
	} {
		want.Equal(t, "how often the docs have "+theirs, strings.Count(config, theirs), 1)
		config = strings.Replace(config, theirs, ours, 1)
	}
	if t.Failed() {
		t.FailNow()
	}
	want.NoError(t, os.WriteFile(filepath.Join(folder, "nginx.conf"), []byte(config), 0o600))
	nginx := browsertest.Find(t, "NGINX", "nginx", "/usr/sbin/nginx")
	start(t, nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr").waitFor("using the .* event method")
	return "http://" + address
}

// ask decodes the response to a request that has the token.
func ask(t *testing.T, method, url string, into any) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, url, nil)
	want.NoError(t, err)
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	want.NoError(t, err)
	defer response.Body.Close()
	want.NoError(t, json.NewDecoder(response.Body).Decode(into))
}

func invite(t *testing.T, room, role string) string {
	var reply struct{ Invitation string }
	ask(t, http.MethodPost, room+"/invitations?role="+role, &reply)
	return reply.Invitation
}

func TestNginxKeepsEachRoomOnOneServer(t *testing.T) {
	servers := [2]string{startServer(t, "127.0.0.1"), startServer(t, "127.0.0.1")}
	proxy := startNginx(t, servers)
	join := func(url, token string) *dial.Call {
		endpoint, err := whip.ParseURL(url)
		want.NoError(t, err)
		config := calltest.Config()
		config.Video, config.Bounds.Max = []string{"filler"}, config.Bounds.Start
		c, err := dial.Dial(t.Context(), whip.Endpoint{URL: endpoint, Token: token}, config)
		want.NoError(t, err)
		t.Cleanup(func() { c.Close() })
		return c
	}
	rooms := func(server string) int {
		var list []any
		ask(t, http.MethodGet, "http://"+server+"/rooms", &list)
		return len(list)
	}

	// Which names go where depends on the ports, so rooms are opened until each server has two.
	var calls []*dial.Call
	for number := 1; min(rooms(servers[0]), rooms(servers[1])) < 2; number++ {
		room := fmt.Sprint(proxy, "/rooms/room-", number)
		calls = append(calls, join(room+"/whep", invite(t, room, "viewer")), join(room+"/whip", token))
		want.Equal(t, "the rooms of both servers", rooms(servers[0])+rooms(servers[1]), number)
		if t.Failed() {
			return
		}
	}
	for i := 0; i < len(calls); i += 2 {
		calltest.WaitForMedia(t, calls[i].Call)
	}
	for _, c := range calls {
		want.NoError(t, c.Close())
	}
	want.Equal(t, "the rooms that are left", rooms(servers[0])+rooms(servers[1]), 0)
}
