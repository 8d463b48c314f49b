package broadcast

import "testing"

func TestAChannelIsNamedAfterItsSourceAndNeverAfterAPassword(t *testing.T) {
	for source, want := range map[string]string{
		"clips/talk.mp4":                      "talk",
		".hidden":                             ".hidden",
		"rtsp://user:secret@cam.test":         "cam.test",
		"rtsp://user:secret@cam.test/door":    "door",
		"rtsp://user:12/secret@cam.test":      "stream",
		"rtsp://cam.test/password=secret.sdp": "cam.test",
		"srt://cam.test:90?passphrase=secret": "cam.test",
	} {
		if got := nameOf(source); got != want {
			t.Errorf("%s is named %q, want %q", source, got, want)
		}
	}
}
