// Package certificate makes self-signed TLS certificates, and lets a client trust one.
package certificate

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/hex"
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"time"
)

const fingerprintPrefix = "sha256:"

// SelfSigned makes a certificate for localhost and some addresses.
func SelfSigned(addresses ...net.IP) (tls.Certificate, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return tls.Certificate{}, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "vtpeer"}, DNSNames: []string{"localhost"}, IPAddresses: addresses,
		// A caller's clock may be behind.
		NotBefore: time.Now().AddDate(0, 0, -1), NotAfter: time.Now().AddDate(1, 0, 0),
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return tls.Certificate{}, err
	}
	leaf, err := x509.ParseCertificate(der)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}, err
}

// Fingerprint names a certificate, in a form that Trust takes.
func Fingerprint(certificate *x509.Certificate) string {
	return fmt.Sprintf("%s%x", fingerprintPrefix, sha256.Sum256(certificate.Raw))
}

// ErrFingerprint is returned for a fingerprint of the wrong form.
var ErrFingerprint = errors.New("a fingerprint is sha256: and 64 hexadecimal digits")

// Trust returns a client's config. A fingerprint makes it accept that certificate
// alone. Anything else names a PEM file, whose certificates join the system's.
func Trust(text string) (*tls.Config, error) {
	if digits, ok := strings.CutPrefix(strings.ToLower(text), fingerprintPrefix); ok {
		return pin(digits)
	}
	content, err := os.ReadFile(text)
	if err != nil {
		return nil, err
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	if !roots.AppendCertsFromPEM(content) {
		return nil, fmt.Errorf("%s holds no PEM certificate", text)
	}
	return &tls.Config{RootCAs: roots}, nil
}

func pin(digits string) (*tls.Config, error) {
	digits = strings.ReplaceAll(digits, ":", "") // as OpenSSL and browsers show it
	if sum, err := hex.DecodeString(digits); err != nil || len(sum) != sha256.Size {
		return nil, ErrFingerprint
	}
	return &tls.Config{
		InsecureSkipVerify: true, // the fingerprint takes the place of the chain and the name
		VerifyConnection: func(state tls.ConnectionState) error {
			if got := Fingerprint(state.PeerCertificates[0]); got != fingerprintPrefix+digits {
				return fmt.Errorf("its certificate is %s, not the one to trust", got)
			}
			return nil
		},
	}, nil
}
