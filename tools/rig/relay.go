//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// A relay runs on the sender's host, so that only the viewer's leg crosses the link.
const relayAddress = senderIP + ":8080"

// mediaMTXConfig leaves only WebRTC on.
const mediaMTXConfig = `
rtsp: false
rtmp: false
hls: false
srt: false
webrtcAddress: ` + relayAddress + `
webrtcLocalUDPAddress: ` + relayAddress + `
webrtcIPsFromInterfaces: false
webrtcAdditionalHosts: [` + senderIP + `]
webrtcICEServers2: []
paths:
  rooms/rig:
`

func (o *options) checkRelay() error {
	switch {
	case o.relay == "":
		return nil
	case o.relay != "vtpeer" && o.relay != "mediamtx":
		return fmt.Errorf("there is no relay %q; there are vtpeer and mediamtx", o.relay)
	case o.receiver == "gcc":
		return errors.New("gcc cannot watch through a relay")
	}
	return nil
}

// relayCommand is for a shell.
func (o *options) relayCommand(s *stage) (string, error) {
	if o.relay == "vtpeer" {
		return fmt.Sprintf(`"$VTPEER" serve --listen %s --open --report "$RIG_OUT/relay.json"`, relayAddress), nil
	}
	err := os.WriteFile(filepath.Join(s.scratch, "mediamtx.yml"), []byte(mediaMTXConfig), 0o644)
	return `"${MEDIAMTX:-mediamtx}" "$RIG_DEVICES/mediamtx.yml"`, err
}

// relayURL takes whip or whep.
func relayURL(endpoint string) string { return "http://" + relayAddress + "/rooms/rig/" + endpoint }
