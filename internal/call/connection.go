package call

import (
	"net"
	"net/netip"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/logging"
	"github.com/pion/transport/v5/stdnet"
	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/internal/netem"
)

// replayWindow lets SRTP accept a packet from as far back as a retransmission can be.
const replayWindow = 2048

// open makes the peer connection and its interceptors.
func (c *Call) open(feedback feedbackKinds) error {
	engine, registry := &webrtc.MediaEngine{}, &interceptor.Registry{}
	settings, err := c.settings()
	if err != nil {
		return err
	}
	if err := c.addMedia(engine, registry, feedback); err != nil {
		return err
	}
	var configuration webrtc.Configuration
	if len(c.config.STUN) > 0 {
		configuration.ICEServers = []webrtc.ICEServer{{URLs: c.config.STUN}}
	}
	api := webrtc.NewAPI(webrtc.WithMediaEngine(engine), webrtc.WithInterceptorRegistry(registry), webrtc.WithSettingEngine(settings))
	c.connection, err = api.NewPeerConnection(configuration)
	return err
}

// loggers silences Pion, which logs as errors much that is normal when a call ends. PION_LOG_DEBUG and the like still work.
func loggers() logging.LoggerFactory {
	factory := logging.NewDefaultLoggerFactory()
	if factory.DefaultLogLevel == logging.LogLevelError {
		factory.DefaultLogLevel = logging.LogLevelDisabled
	}
	return factory
}

func (c *Call) settings() (webrtc.SettingEngine, error) {
	settings := webrtc.SettingEngine{LoggerFactory: loggers()}
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4, webrtc.NetworkTypeUDP6})
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetSRTPReplayProtectionWindow(replayWindow)
	// A browser that hides its address is only ever seen as peer-reflexive, so there is nothing better to wait for.
	settings.SetPrflxAcceptanceMinWait(0)
	settings.SetDTLSRetransmissionInterval(300 * time.Millisecond)
	settings.SetRemoteIPFilter(c.config.AcceptsPeer)
	if only := c.config.ICEIP; only.IsValid() {
		settings.SetIPFilter(func(ip net.IP) bool {
			address, _ := netip.AddrFromSlice(ip)
			return address.Unmap() == only.Unmap()
		})
	}

	network := c.config.Net
	if network == nil {
		system, err := stdnet.NewNet()
		if err != nil {
			return settings, err
		}
		network = system
	}
	if c.config.Link != nil {
		c.link = netem.NewNetwork(network, *c.config.Link, c.config.Seed)
		network = c.link
	}
	settings.SetNet(network)
	return settings, nil
}
