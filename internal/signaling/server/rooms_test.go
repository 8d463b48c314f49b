package server_test

import (
	"encoding/json"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/stream/room"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/testutil/vnettest"
	"github.com/vtpeer/vtpeer/internal/testutil/want"
)

// inRooms runs a test in virtual time, at a server that has a token. change may edit its config.
func inRooms(t *testing.T, change func(*server.Config), test func(*site)) {
	synctest.Test(t, func(t *testing.T) {
		test(newVirtualSite(t, func(config *server.Config, _ *vnettest.Network) {
			config.Token, config.Limits = "sesame", server.DefaultLimits
			if change != nil {
				change(config)
			}
		}))
	})
}

// as returns the site for one who has another token.
func (s *site) as(token string) *site {
	guest := *s
	guest.token = token
	return &guest
}

func (s *site) decode(method, path string, into any) {
	s.Helper()
	_, body := s.want(200, "", method, path, "")
	want.NoError(s, json.Unmarshal([]byte(body), into))
}

// invite returns a guest of the room "attic".
func (s *site) invite(query string) *site {
	var reply struct{ Invitation string }
	s.decode("POST", "/rooms/attic/invitations?"+query, &reply)
	return s.as(reply.Invitation)
}

// enter connects, and does not wait for media, as there may be none in the room.
func (s *site) enter(path string) (caller *call.Call, location string) {
	s.Helper()
	caller, offer := s.offer()
	headers, answer := s.want(201, "v=0", "POST", path, offer)
	want.NoError(s, caller.Accept(answer))
	<-caller.Connected()
	return caller, headers.Get("Location")
}

func (s *site) view(location string) (view room.View) {
	s.decode("GET", location+"/room", &view)
	return view
}

func TestTwoWayCallersMeetAndAViewerSeesThem(t *testing.T) {
	inRooms(t, nil, func(s *site) {
		viewer, watching := s.enter("/rooms/attic/whep")
		first, _ := s.enter("/rooms/attic/whip?name=Office")
		second, location := s.enter("/rooms/attic/whip")
		elsewhere, _ := s.enter("/rooms/cellar/whip")
		calltest.WaitForMedia(s, viewer, first, second)
		frames, _ := calltest.Decoded(elsewhere)
		want.Equal(s, "frames in another room", frames, 0)

		view := s.view(watching)
		want.Len(s, "the participants", view.Members, 2)
		want.Equal(s, "the first one's name", view.Members[0].Name, "Office")
		want.Equal(s, "the viewers, though this one offered to send", view.Viewers, 1)
		s.want(200, `"downlink":"good"`, "GET", watching+"/room", "")
		s.want(200, `"queue_delay_ms"`, "GET", watching+"/timeline?member=2", "")
		s.want(404, "no such participant", "GET", watching+"/timeline?member=1", "")

		s.want(204, "", "PUT", location+"/tracks", `{"0": false, "nonsense": false}`)
		s.want(200, `"off":true`, "GET", watching+"/room", "")
		s.want(400, "which MIDs are on", "PUT", location+"/tracks", "mute")
	})
}

func TestARoomsSessionIsAWHIPSession(t *testing.T) {
	inRooms(t, nil, func(s *site) {
		caller, location := s.enter("/rooms/attic/whip")
		want.Equal(s, "the session's folder", path.Dir(location), "/rooms/attic/whip")
		s.patch(412, "If-Match", location, `"stale"`, "")
		for _, route := range []string{"/rooms/attic/whep", location, location + "/tracks"} {
			headers, _ := s.as("").want(200, "", "OPTIONS", route, "")
			s.wantHeader(headers, "Access-Control-Allow-Origin", "*")
		}
		s.want(404, "no such call", "GET", "/whip/"+path.Base(location), "")
		s.want(404, "no such call", "GET", "/rooms/cellar/whip/"+path.Base(location), "")
		s.want(200, "", "DELETE", location, "")
		<-caller.Done()
	})
}

func TestAnInvitationAdmitsToItsRoomAndToNothingElse(t *testing.T) {
	inRooms(t, nil, func(s *site) {
		_, hosts := s.enter("/rooms/attic/whip")
		_, outside := s.enter("/whip")
		guest := s.invite("")
		_, own := guest.enter("/rooms/attic/whip")
		guest.want(200, `"may_invite":false`, "GET", "/rooms/attic/status", "")

		guest.want(401, "not valid for this room", "POST", "/rooms/cellar/whep", "")
		guest.want(401, "not valid for this room", "GET", "/rooms/cellar/status", "")
		for _, route := range []string{"/whip", "/rooms", "/metrics", "/channels", outside} {
			guest.want(401, "token", "GET", route, "")
		}
		guest.want(403, "takes the token", "POST", "/rooms/attic/invitations", "")
		guest.want(404, "no such call", "DELETE", hosts, "")
		guest.want(404, "no such call", "DELETE", "/rooms/attic/whip/"+path.Base(outside), "")
		for _, route := range []string{"/rooms/attic/status", "/rooms/attic/whep", own + "/room"} {
			s.as("").want(401, "token", "GET", route, "")
		}
		guest.want(200, "", "DELETE", own, "")
	})
}

func TestAnInvitationToWatchPublishesNothing(t *testing.T) {
	inRooms(t, nil, func(s *site) {
		guest := s.invite("role=viewer")
		_, offer := s.offer()
		guest.want(403, "for watching only", "POST", "/rooms/attic/whip", offer)
		_, location := guest.enter("/rooms/attic/whep")
		want.Len(s, "the participants", guest.view(location).Members, 0)
		widened := strings.Replace(guest.token, "viewer", "participant", 1)
		s.as(widened).want(401, "not valid", "POST", "/rooms/attic/whip", offer)
	})
}

func TestAnExpiredInvitationAdmitsNobodyButEndsNoSession(t *testing.T) {
	inRooms(t, nil, func(s *site) {
		guest := s.invite("valid=2s&role=viewer")
		_, location := guest.enter("/rooms/attic/whep")
		time.Sleep(2 * time.Second)
		guest.want(401, "has expired", "POST", "/rooms/attic/whep", "")
		guest.want(200, "", "DELETE", location, "")

		s.want(400, "participant or viewer", "POST", "/rooms/attic/invitations?role=host", "")
		for _, valid := range []string{"soon", "-1h", "9000h"} {
			s.want(400, "such as 90m", "POST", "/rooms/attic/invitations?valid="+valid, "")
		}
	})
}

func TestEachLimitRefusesUntilAPlaceIsFree(t *testing.T) {
	limits := server.Limits{Calls: 3, Rooms: 2, Participants: 1, Viewers: 1}
	inRooms(t, func(config *server.Config) { config.Limits = limits }, func(s *site) {
		_, offer := s.offer()
		s.want(400, "v=0", "POST", "/rooms/stillborn/whip", "hello")
		_, participant := s.enter("/rooms/attic/whip")
		_, viewer := s.enter("/rooms/attic/whep")
		_, other := s.enter("/rooms/cellar/whip")
		s.want(503, "limit of 1 participants", "POST", "/rooms/attic/whip", offer)
		s.want(503, "limit of 1 viewers", "POST", "/rooms/attic/whep", offer)
		s.want(503, "limit of 2 rooms", "POST", "/rooms/shed/whip", offer)
		s.want(503, "limit of 3 calls", "POST", "/rooms/cellar/whep", offer)

		for location, next := range map[string]string{
			participant: "/rooms/attic/whip", viewer: "/rooms/attic/whep", other: "/rooms/shed/whip",
		} {
			s.want(200, "", "DELETE", location, "")
			s.want(201, "v=0", "POST", next, withoutCandidates(offer))
		}
		time.Sleep(21 * time.Second)
		s.want(200, "[]", "GET", "/rooms", "")
		s.enter("/rooms/porch/whep")
		s.enter("/rooms/hall/whep")
	})
}

func TestRoomsCanBeTurnedOff(t *testing.T) {
	inRooms(t, func(config *server.Config) { config.Limits.Rooms = 0 }, func(s *site) {
		s.want(403, "--max-rooms 0", "POST", "/rooms/attic/whip", "")
		s.want(403, "--max-rooms 0", "GET", "/rooms/attic/status", "")
		s.want(200, `"rooms":false`, "GET", "/config", "")
	})
}

func TestNamesThatAreNotPlainTextAreRefused(t *testing.T) {
	inRooms(t, nil, func(s *site) {
		for _, name := range []string{"a%2Fb", "%2E%2E", "-a", "a%0Ab", "%3Cb%3E", strings.Repeat("a", 65)} {
			s.want(400, "a room's name is", "POST", "/rooms/"+name+"/whip", "")
			s.want(400, "a room's name is", "GET", "/rooms/"+name, "")
		}
		for _, name := range []string{"a%0Ab", "%1B[2J", "%FF", "a%E2%80%AEb"} {
			s.want(400, "no control characters", "POST", "/rooms/attic/whip?name="+name, "")
		}
		s.want(400, "limit of 64 characters", "POST", "/rooms/attic/whip?name="+strings.Repeat("a", 65), "")
		s.as("").want(200, "meeting.css", "GET", "/rooms/index.html", "")
	})
}

func TestEachParticipantHasARecordingAReportAndMetrics(t *testing.T) {
	const name = `../Café "<b>"`
	folder := t.TempDir()
	inRooms(t, func(config *server.Config) { config.Call.Record = filepath.Join(folder, "x.webm") }, func(s *site) {
		s.caller.Video, s.caller.Bounds.Max = []string{calltest.Y4M(s.T, 5, calltest.Slide)}, s.caller.Bounds.Start
		first, firstAt := s.enter("/rooms/attic/whip?name=" + url.QueryEscape(name))
		second, _ := s.enter("/rooms/attic/whip")
		s.enter("/rooms/attic/whep")
		calltest.WaitForMedia(s, first, second)
		s.wantMetrics("rooms 1\n", `room_participants{room="attic"} 2`, `room_viewers{room="attic"} 1`)
		_, metrics := s.want(200, "", "GET", "/metrics", "")
		const rate = `vtpeer_participant_bits_per_second{direction="receive",participant="2",room="attic"} `
		want.Contains(s, metrics, rate)
		want.Lacks(s, metrics, rate+"0", "Café")

		s.want(200, "", "DELETE", firstAt, "")
		figures := (<-s.calls).Report()
		want.Equal(s, "the report's room", figures.Member.Room, "attic")
		want.Equal(s, "the report's name", figures.Member.Name, name)
		s.enter("/rooms/attic/whip")
		s.want(200, `{"participant":1,"name":"","call":4}`, "GET", "/rooms", "")

		s.handler.Close()
		_, metrics = s.want(200, "vtpeer_rooms 0", "GET", "/metrics", "")
		want.Lacks(s, metrics, "attic")
	})
	for _, file := range []string{"x-attic-1-Café-b.webm", "x-attic-2.webm"} {
		_, err := os.Stat(filepath.Join(folder, file))
		want.NoError(t, err)
	}
}
