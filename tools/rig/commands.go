//go:build linux

package main

import "fmt"

const (
	senderIP, receiverIP = "10.77.0.1", "10.77.0.2"
	receiverAddress      = receiverIP + ":8080"
	receiverURL          = "http://" + receiverAddress + "/whip"

	defaultMaxKbps = 3000

	// withDevices puts the rig's camera and screen in place of the real ones.
	withDevices = `PATH="$RIG_DEVICES:$PATH" SDL_VIDEODRIVER=dummy `
)

// senderCommand is for a shell. Paths come from the environment, so nothing needs escaping.
func (o *options) senderCommand() string {
	url, direction := receiverURL, ""
	if o.relay != "" {
		url, direction = relayURL("whip"), " -send-only"
	}
	switch o.sender {
	case "vtpeer":
		command := fmt.Sprintf(`"$VTPEER" call %s --max-bitrate %dk --audio "${RIG_SOUND:-tone}" `+
			`--report "$RIG_OUT/sender.json"`, url, o.maxKbps)
		if o.watched {
			return withDevices + command + " --video camera:/dev/null " + o.senderFlags
		}
		return command + ` --video "$RIG_CLIP" ` + o.senderFlags
	case "chrome", "scream":
		return o.chromeCommand(o.sender, "sender.json", capturedLog, direction) +
			` -clip "$RIG_CLIP" -sound "$RIG_SOUND" -call ` + url
	case "gcc":
		return fmt.Sprintf(`"$RIG" gcc -call %s -max-kbps %d`, url, o.maxKbps)
	default:
		return o.sender
	}
}

func (o *options) receiverCommand() string {
	role, chromeRole := "serve --listen "+receiverAddress+" --open", " -listen "+receiverAddress
	if o.relay != "" {
		role, chromeRole = "call "+relayURL("whep")+" --audio none --wait 20s", " -call "+relayURL("whep")
	}
	switch o.receiver {
	case "vtpeer":
		command := fmt.Sprintf(`"$VTPEER" %s --video none --max-bitrate %dk `+
			`--report "$RIG_OUT/receiver.json" %s`, role, o.maxKbps, o.receiverFlags)
		if o.watched {
			return withDevices + command + " --play"
		}
		return command
	case "chrome", "scream":
		return o.chromeCommand(o.receiver, "receiver.json", shownLog, chromeRole)
	case "gcc":
		return `"$RIG" gcc -listen ` + receiverAddress
	default:
		return o.receiver
	}
}

func (o *options) chromeCommand(peer, report, log, role string) string {
	command := fmt.Sprintf(`"$RIG" chrome -scream=%t -max-kbps %d -stats "$RIG_OUT/%s"%s %s`,
		peer == "scream", o.maxKbps, report, role, o.chromeFlags)
	if o.watched {
		return command + ` -seen "$RIG_OUT/` + log + `"`
	}
	return command
}
