package gccpeer

import (
	"errors"
	"io"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"
)

// newConnection adds Pion's defaults to what has been registered.
func newConnection(engine *webrtc.MediaEngine, registry *interceptor.Registry) (*webrtc.PeerConnection, error) {
	if err := engine.RegisterDefaultCodecs(); err != nil {
		return nil, err
	}
	if err := webrtc.RegisterDefaultInterceptors(engine, registry); err != nil {
		return nil, err
	}
	var settings webrtc.SettingEngine
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	return webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings),
	).NewPeerConnection(webrtc.Configuration{})
}

// describe returns an offer or an answer, with its candidates.
func describe(connection *webrtc.PeerConnection, create func() (webrtc.SessionDescription, error)) (string, error) {
	description, err := create()
	if err != nil {
		return "", err
	}
	gathered := webrtc.GatheringCompletePromise(connection)
	if err := connection.SetLocalDescription(description); err != nil {
		return "", err
	}
	<-gathered
	return connection.LocalDescription().SDP, nil
}

// drain keeps reading, since interceptors run only for what is read.
func drain(read func([]byte) (int, interceptor.Attributes, error)) {
	for buffer := make([]byte, 1600); ; {
		if _, _, err := read(buffer); errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) {
			return
		}
	}
}
