package call

import (
	"errors"

	"github.com/vtpeer/vtpeer/sender"
)

func (c *Call) addChannel(wantsVideo, wantsAudio bool) (err error) {
	if wantsVideo {
		c.viewer, err = c.sender.AddViewer(c.config.Channel)
	}
	if err == nil && wantsAudio && c.config.Sound != nil {
		err = c.sender.AddListener(c.config.Sound)
	}
	return err
}

// Switch shows a viewer another channel.
func (c *Call) Switch(channel *sender.Channel) error {
	if c.viewer == nil {
		return errors.New("this call receives no video")
	}
	c.viewer.Switch(channel)
	return nil
}
