package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/base/redact"
	"github.com/vtpeer/vtpeer/internal/call"
	"github.com/vtpeer/vtpeer/internal/transport/certificate"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

// networkFlags matter only with a peer elsewhere.
type networkFlags struct {
	config       *call.Config
	stun, turn   []string
	turnUser     string
	turnPassword func() string
	trust        string
	// tls is nil unless --trust was given.
	tls *tls.Config
}

func (f *callFlags) registerNetwork(flags *pflag.FlagSet) *networkFlags {
	n := &networkFlags{config: &f.config}
	parsedVar(flags, &f.config.ICEIP, parseLocalIP, "ice-ip", "IP", "", "gather candidates on this address alone")
	flags.StringArrayVar(&n.stun, "stun", nil, "ask a STUN `SERVER`, as host:port, for this machine's public address")
	flags.StringArrayVar(&n.turn, "turn", nil,
		"relay through a TURN `SERVER` if need be: host:port, turn:host:port?transport=tcp or turns:host:port")
	flags.StringVar(&n.turnUser, "turn-user", "", "the `NAME` to give TURN servers")
	n.turnPassword = secretFlag(flags, "turn-password", "VTPEER_TURN_PASSWORD", "the `PASSWORD` to give TURN servers")
	flags.StringVar(&n.trust, "trust", "",
		"trust a `CERTIFICATE`: a PEM file, for HTTPS and TURN, or the sha256: fingerprint of the server to call")
	flags.BoolVar(&f.config.AlwaysTMMBR, "always-tmmbr", false, "send TMMBR even to a peer that did not negotiate it")
	return n
}

// secretFlag falls back on the environment, which other users cannot list.
func secretFlag(flags *pflag.FlagSet, name, variable, usage string) func() string {
	secret := flags.String(name, "", fmt.Sprintf("%s (or set %s)", usage, variable))
	return func() string {
		if flags.Changed(name) {
			return *secret
		}
		return os.Getenv(variable)
	}
}

func parseIP(text string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(strings.Trim(text, "[]"))
	if err != nil {
		return ip, fmt.Errorf("%q is not an IP address", text)
	}
	return ip.Unmap(), nil
}

func parseLocalIP(text string) (netip.Addr, error) {
	ip, err := parseIP(text)
	if err != nil {
		return ip, err
	}
	addresses, err := net.InterfaceAddrs()
	local := slices.ContainsFunc(addresses, func(a net.Addr) bool {
		network, ok := a.(*net.IPNet)
		return ok && network.IP.Equal(ip.AsSlice())
	})
	if err == nil && !local {
		err = fmt.Errorf("no interface of this machine has the address %s", ip)
	}
	return ip, err
}

// settle completes the call's config.
func (n *networkFlags) settle() (err error) {
	for _, text := range n.stun {
		if err := n.addServer("stun", text); err != nil {
			return err
		}
	}
	for _, text := range n.turn {
		if err := n.addServer("turn", text); err != nil {
			return err
		}
	}
	if n.trust == "" {
		return nil
	}
	n.tls, err = certificate.Trust(n.trust)
	switch {
	case errors.Is(err, certificate.ErrFingerprint):
		return fmt.Errorf("--trust: %w", err)
	case err != nil:
		return failure(fmt.Errorf("--trust: %w", err))
	}
	n.config.RootCAs = n.tls.RootCAs
	return nil
}

func (n *networkFlags) addServer(kind, text string) error {
	url := text
	scheme, _, _ := strings.Cut(strings.ToLower(text), ":")
	if !slices.Contains([]string{"stun", "stuns", "turn", "turns"}, scheme) {
		url = kind + ":" + text
	}
	// What comes before an @ may be a password, and so may a parameter.
	shown := redact.URL(text[strings.LastIndex(text, "@")+1:])
	server, err := iceserver.Parse(url)
	switch {
	case err != nil:
		reason := redact.Secrets(err.Error(), url)
		return fmt.Errorf("--%s: %q is not a server such as %[1]s.example.org:3478: %[3]s", kind, shown, reason)
	case server.IsTURN() != (kind == "turn"):
		return fmt.Errorf("--%s: %q is not a %s server", kind, shown, strings.ToUpper(kind))
	case server.OverTCP() && n.config.Link != nil:
		return fmt.Errorf("--link carries only UDP, so it cannot go with --turn %s", shown)
	case server.IsTURN():
		server.Username, server.Credential = n.turnUser, n.turnPassword()
		if server.Username == "" || server.Credential == "" {
			return errors.New("--turn needs --turn-user, and --turn-password or VTPEER_TURN_PASSWORD")
		}
	}
	n.config.ICEServers = append(n.config.ICEServers, server)
	return nil
}
