package main

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/pion/stun/v4"
	"github.com/spf13/pflag"
)

// registerNetwork adds the flags that matter only with a peer elsewhere.
func (f *callFlags) registerNetwork(flags *pflag.FlagSet) {
	parsedVar(flags, &f.config.ICEIP, parseLocalIP, "ice-ip", "IP", "", "gather candidates on this address alone")
	flags.Func("stun", "ask a STUN `SERVER`, as host:port, for this machine's public address", f.addSTUN)
	flags.BoolVar(&f.config.AlwaysTMMBR, "always-tmmbr", false, "send TMMBR even to a peer that did not negotiate it")
}

func parseLocalIP(text string) (netip.Addr, error) {
	ip, err := netip.ParseAddr(text)
	if err != nil {
		return ip, fmt.Errorf("%q is not an IP address", text)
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

func (f *callFlags) addSTUN(server string) error {
	uri := "stun:" + strings.TrimPrefix(server, "stun:")
	if _, err := stun.ParseURI(uri); err != nil {
		return fmt.Errorf("%q is not a server such as stun.example.org:3478: %w", server, err)
	}
	f.config.STUN = append(f.config.STUN, uri)
	return nil
}
