package call

import (
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/webrtc/v4"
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
func (c *Call) open(feedback feedbackKinds, offer *description) error {
	engine, registry, settings := &webrtc.MediaEngine{}, &interceptor.Registry{}, c.settings()
	settings.SetICEMaxBindingRequests(serverChecks)
	if offer == nil {
		settings.SetICEMaxBindingRequests(callerChecks)
		settings.SetHandleUndeclaredSSRCWithoutAnswer(true) // an answer need not name its SSRCs
	} else if offer.simulcast {
		// Only then, since with these Pion drops a stream that has neither an a=ssrc nor a RID.
		if err := webrtc.ConfigureSimulcastExtensionHeaders(engine); err != nil {
			return err
		}
	}
	err := c.addMedia(engine, registry, feedback)
	if err != nil {
		return err
	}
	registry.Add(&streamCounter{call: c})
	if err := c.addNetwork(&settings); err != nil {
		return err
	}
	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings))
	if c.connection, err = api.NewPeerConnection(webrtc.Configuration{}); err != nil {
		c.closeOwnPort()
	}
	return err
}

func (c *Call) closeOwnPort() {
	if c.ownPort != nil {
		_ = c.ownPort.Close() // nothing is left to lose
	}
}

// loggers silences Pion, which logs as errors much that is normal when a call ends. PION_LOG_DEBUG and the like still work.
func loggers() logging.LoggerFactory {
	factory := logging.NewDefaultLoggerFactory()
	if factory.DefaultLogLevel == logging.LogLevelError {
		factory.DefaultLogLevel = logging.LogLevelDisabled
	}
	return factory
}

func (c *Call) settings() webrtc.SettingEngine {
	settings := webrtc.SettingEngine{LoggerFactory: strayCounter{loggers(), c}}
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
