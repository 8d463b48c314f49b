package recovery

import (
	"errors"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/interceptor/tmmbr"
	"github.com/vtpeer/vtpeer/internal/rtp/wire"
)

// Handle is one connection's rate control, in both directions.
type Handle struct {
	Sending   *Interceptor
	Receiving *tmmbr.Interceptor
}

// WithHandleCallback makes Configure hand over each connection's Handle, with its ID, before
// NewPeerConnection returns. Code that has the PeerConnection can call HandleOf instead.
func WithHandleCallback(callback func(id string, handle Handle)) Option {
	return func(s *settings) { s.onHandle = callback }
}

// HandleOf returns a connection's Handle. Where only one interceptor was added by hand, the other is nil.
func HandleOf(connection *webrtc.PeerConnection) (Handle, error) {
	var handle Handle
	// Only a roll call that nobody stops can fail, as it reaches the network.
	_ = connection.WriteRTCP([]rtcp.Packet{wire.RollCall(handle.add)})
	if handle == (Handle{}) {
		return handle, errors.New("recovery: the connection has no rate control: " +
			"call Configure, and give its registry to webrtc.NewAPI by WithInterceptorRegistry")
	}
	return handle, nil
}

func (h *Handle) add(present interceptor.Interceptor) {
	switch present := present.(type) {
	case *Interceptor:
		h.Sending = present
	case *tmmbr.Interceptor:
		h.Receiving = present
	}
}
