package call

import (
	"errors"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/rtp/demux"
	"github.com/vtpeer/vtpeer/internal/signaling/description"
)

const (
	// replayWindow lets SRTP accept a packet from as far back as a retransmission can be.
	replayWindow = 2048
	// ICE checks each pair five times a second, and Pion stops after 7: too soon to notice the end of an
	// outage. A caller checks for as long as ICE lasts. A server checks until its caller's next restart.
	callerChecks = 200
	serverChecks = 30
)

// open makes the peer connection and its interceptors. offer is nil at the end that will make it.
func (c *Call) open(feedback feedbackKinds, offer *description.Session) error {
	engine, registry, settings := &webrtc.MediaEngine{}, &interceptor.Registry{}, c.settings()
	settings.SetICEMaxBindingRequests(serverChecks)
	if offer == nil || c.config.Caller {
		settings.SetICEMaxBindingRequests(callerChecks)
	}
	// Interceptors are added from the network outwards.
	err := errors.Join(
		registerMedia(engine, c.config, offer != nil && offer.HasSimulcast()),
		c.control.register(engine, registry),
		feedback.register(engine, registry),
	)
	if err != nil {
		return err
	}
	inRoom := c.config.Member != nil
	if inRoom {
		registry.Add(c.config.Member)
	}
	c.demux = demux.New(demux.Config{Interceptors: registry, Log: c.log, OnOverflow: c.end, NoRTCPReaders: inRoom})
	registry = c.demux.Configure(&settings)
	if err := c.network.open(&settings); err != nil {
		return err
	}
	api := webrtc.NewAPI(
		webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings),
	)
	c.connection, err = api.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		c.network.closePort()
		return err
	}
	c.demux.Attach(c.connection)
	return nil
}

// loggers silences Pion, which logs as errors much that is normal when a call ends.
// PION_LOG_DEBUG and the like still work.
func loggers() logging.LoggerFactory {
	factory := logging.NewDefaultLoggerFactory()
	if factory.DefaultLogLevel == logging.LogLevelError {
		factory.DefaultLogLevel = logging.LogLevelDisabled
	}
	return factory
}

func (c *Call) settings() webrtc.SettingEngine {
	settings := webrtc.SettingEngine{LoggerFactory: loggers()}
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetSRTPReplayProtectionWindow(replayWindow)
	// A browser that hides its address is only ever seen as peer-reflexive, so there is nothing better to wait for.
	settings.SetPrflxAcceptanceMinWait(0)
	settings.SetDTLSRetransmissionInterval(300 * time.Millisecond)
	settings.SetRemoteIPFilter(c.acceptsPeer)
	return settings
}
