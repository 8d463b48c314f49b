package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/transport/certificate"
)

// httpsFlags choose the server's certificate.
type httpsFlags struct {
	on        bool
	cert, key string
}

func (f *httpsFlags) register(flags *pflag.FlagSet) {
	flags.BoolVar(&f.on, "https", false, "serve HTTPS, with a self-signed certificate unless --tls-cert gives one")
	flags.StringVar(&f.cert, "tls-cert", "", "serve HTTPS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "the PEM `FILE` of that certificate's key, if it is another")
}

// config returns nil for plain HTTP.
func (f *httpsFlags) config(listen net.IP, public []netip.Addr) (*tls.Config, error) {
	var pair tls.Certificate
	var err error
	switch {
	case f.cert != "":
		pair, err = tls.LoadX509KeyPair(f.cert, cmp.Or(f.key, f.cert))
		if err != nil {
			err = fmt.Errorf("--tls-cert and --tls-key: %w", err)
		}
	case f.key != "":
		return nil, errors.New("--tls-key needs --tls-cert")
	case f.on:
		addresses := []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback}
		if listen.IsGlobalUnicast() {
			addresses = append(addresses, listen)
		}
		for _, ip := range public {
			addresses = append(addresses, ip.AsSlice())
		}
		pair, err = certificate.SelfSigned(addresses...)
	default:
		return nil, nil
	}
	return &tls.Config{Certificates: []tls.Certificate{pair}}, failure(err)
}

// trustArgument returns what `vtpeer call` needs to accept a self-signed certificate.
func trustArgument(leaf *x509.Certificate) string {
	if leaf.CheckSignature(leaf.SignatureAlgorithm, leaf.RawTBSCertificate, leaf.Signature) != nil {
		return ""
	}
	return " --trust " + certificate.Fingerprint(leaf)
}
