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
	switch o.sender {
	case "vtpeer":
		command := fmt.Sprintf(`"$VTPEER" call %s --max-bitrate %dk --audio "${RIG_SOUND:-tone}" `+
			`--report "$RIG_OUT/sender.json"`, receiverURL, o.maxKbps)
		if o.watched {
			return withDevices + command + " --video camera:/dev/null " + o.senderFlags
		}
		return command + ` --video "$RIG_CLIP" ` + o.senderFlags
	case "chrome", "scream":
		return o.chromeCommand(o.sender, "sender.json", capturedLog) +
			` -clip "$RIG_CLIP" -sound "$RIG_SOUND" -call ` + receiverURL
	case "gcc":
		return fmt.Sprintf(`"$RIG" gcc -call %s -max-kbps %d`, receiverURL, o.maxKbps)
	default:
		return o.sender
	}
}

func (o *options) receiverCommand() string {
	switch o.receiver {
	case "vtpeer":
		command := fmt.Sprintf(`"$VTPEER" serve --listen %s --open --video none --max-bitrate %dk `+
			`--report "$RIG_OUT/receiver.json" %s`, receiverAddress, o.maxKbps, o.receiverFlags)
		if o.watched {
			return withDevices + command + " --play"
		}
		return command
	case "chrome", "scream":
		return o.chromeCommand(o.receiver, "receiver.json", shownLog) + " -listen " + receiverAddress
	case "gcc":
		return `"$RIG" gcc -listen ` + receiverAddress
	default:
		return o.receiver
	}
}

func (o *options) chromeCommand(peer, report, log string) string {
	command := fmt.Sprintf(`"$RIG" chrome -scream=%t -max-kbps %d -stats "$RIG_OUT/%s" %s`,
		peer == "scream", o.maxKbps, report, o.chromeFlags)
	if o.watched {
		return command + ` -seen "$RIG_OUT/` + log + `"`
	}
	return command
}
