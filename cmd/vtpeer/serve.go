package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"syscall"

	"github.com/pion/transport/v5/stdnet"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/transport/udpport"
)

type serveFlags struct {
	callFlags
	network   *networkFlags
	https     httpsFlags
	broadcast broadcastFlags
	limits    server.Limits
	listen    string
	token     func() string
	open      bool
	udpPort   uint16
}

func serveCommand() *cobra.Command {
	var flags serveFlags
	command := &cobra.Command{
		Use:   "serve",
		Short: "Serve the call page at / and meetings at /rooms/NAME, and take offers at /whip and /whep",
		Example: `  vtpeer serve
  vtpeer serve --video echo --audio echo --link rate=3M,delay=25ms
  vtpeer serve --broadcast --video talk.mp4 --video camera --audio talk.mp4
  vtpeer serve --listen :8443 --https --token SECRET --report calls.json
  vtpeer serve --listen :8443 --https --token SECRET --udp-port 8443 --public-ip 203.0.113.7`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return flags.run(command) },
	}
	flags.register(command.Flags())
	return command
}

func (f *serveFlags) register(flags *pflag.FlagSet) {
	flags.SortFlags = false
	flags.StringVar(&f.listen, "listen", "127.0.0.1:8080",
		"`ADDRESS` for HTTP; beyond loopback it needs --token or --open")
	f.token = secretFlag(flags, "token", "VTPEER_TOKEN", "demand this bearer `TOKEN` of callers")
	flags.BoolVar(&f.open, "open", false, "let anyone who can reach the address call")
	f.https.register(flags)
	f.callFlags.register(flags, "starting", "")
	f.broadcast.register(flags)
	registerLimits(flags, &f.limits)
	flags.Uint16Var(&f.udpPort, "udp-port", 0, "take every call's media on this one `PORT`")
	flags.Func("public-ip", "also announce this `IP`, which forwards to this machine; may be repeated", f.addPublicIP)
	f.network = f.registerNetwork(flags)
}

func (f *serveFlags) addPublicIP(text string) error {
	ip, err := parseIP(text)
	if err == nil && !ip.IsGlobalUnicast() && !ip.IsLoopback() {
		err = fmt.Errorf("no caller could reach %s", ip)
	}
	f.config.PublicIPs = append(f.config.PublicIPs, ip.WithZone(""))
	return err
}

func (f *serveFlags) run(command *cobra.Command) error {
	address, err := net.ResolveTCPAddr("tcp", f.listen)
	if err != nil {
		return fmt.Errorf("--listen: %q is not an address such as 127.0.0.1:8080: %w", f.listen, err)
	}
	if !address.IP.IsLoopback() && f.token() == "" && !f.open {
		return fmt.Errorf("others can reach %s: guard it with --token, or let anyone call with --open", f.listen)
	}
	if err := f.network.settle(); err != nil {
		return err
	}
	secure, err := f.https.config(address.IP, f.config.PublicIPs)
	if err != nil {
		return err
	}
	if err := f.broadcast.check(command.Flags(), f.config); err != nil {
		return err
	}
	r, err := newRunner(&f.callFlags, command.OutOrStdout())
	if err != nil {
		return err
	}
	if f.udpPort != 0 {
		f.config.Port, err = f.openPort()
		if err != nil {
			return failure(fmt.Errorf("--udp-port: %w", err))
		}
		defer f.config.Port.Close()
	}
	listener, err := net.ListenTCP("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		err = fmt.Errorf("cannot listen on %s: address already in use; "+
			"stop what is using the port, or pick another with --listen", f.listen)
	}
	if err != nil {
		return failure(err)
	}
	config := server.Config{Call: r.config, Token: f.token(), Limits: f.limits, OnCall: r.follow}
	config.Loopback = address.IP.IsLoopback() && !f.open
	if f.broadcast.on {
		config.Station, err = f.broadcast.open(command.Flags(), &config.Call)
		if err != nil {
			return failure(errors.Join(err, listener.Close()))
		}
		defer config.Station.Close()
	}
	return r.finish(r.serve(command.Context(), listener, secure, config))
}

func (f *serveFlags) openPort() (*udpport.Port, error) {
	network, err := stdnet.NewNet()
	if err != nil {
		return nil, err
	}
	return udpport.Listen(network, f.config.ICEIP, f.udpPort)
}

func (r *runner) serve(ctx context.Context, listener net.Listener, secure *tls.Config, config server.Config) error {
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		r.console.Log.Info("listening on all addresses", "port", address.Port)
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	page, trust := url.URL{Scheme: "http", Host: address.String(), Path: "/"}, ""
	if secure != nil {
		listener = tls.NewListener(listener, secure)
		page.Scheme, trust = "https", trustArgument(secure.Certificates[0].Leaf)
	}

	calls, endpoint := server.New(config), "whip"
	if config.Station != nil {
		endpoint = "whep --video none --audio none"
	}
	web := calls.HTTP()
	failed := make(chan error, 1)
	go func() { failed <- web.Serve(listener) }()
	defer calls.Close()
	defer web.Close()

	r.console.Log.Info(fmt.Sprintf("open %s in a browser, or run: vtpeer call %[1]s%s%s", &page, endpoint, trust))
	if config.Limits.Rooms > 0 {
		r.console.Log.Info(fmt.Sprintf("to meet others, open %srooms/NAME with any name", &page))
	}
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	case <-expired(r.duration):
	}
	return nil
}
