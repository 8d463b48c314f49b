package whip

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"unicode"

	"github.com/vtpeer/vtpeer/internal/base/redact"
)

const maxRedirects = 10

// reply is a response, read to its end.
type reply struct {
	status   int
	header   http.Header
	location *url.URL
	body     string
	// asked is the URL of the request, and from the one that answered it, after any redirects.
	asked, from *url.URL
	// authorized is whether from was given credentials.
	authorized bool
}

func (e Endpoint) send(ctx context.Context, method string, header http.Header, body string) (reply, error) {
	request, err := http.NewRequestWithContext(ctx, method, e.URL.String(), strings.NewReader(body))
	if err != nil {
		return reply{}, redact.Error(err)
	}
	request.Header = header
	request.Header.Set("User-Agent", UserAgent)
	e.authorize(request)
	client := http.Client{Transport: e.Transport, CheckRedirect: e.checkRedirect}
	if client.Transport == nil {
		// A call makes few requests, and a kept connection would be dead just when the path is lost.
		client.Transport = &http.Transport{
			Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, TLSClientConfig: e.TLS,
		}
	}
	response, err := client.Do(request)
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err // it repeats the URL
	}
	if err != nil {
		return reply{}, redact.Error(err)
	}
	defer response.Body.Close()
	location, _ := response.Location() // some servers give none
	content, err := io.ReadAll(io.LimitReader(response.Body, MaxDescription+1))
	return reply{
		status: response.StatusCode, header: response.Header, location: location, body: string(content),
		asked: e.URL, from: response.Request.URL, authorized: response.Request.Header.Get("Authorization") != "",
	}, err
}

func (e Endpoint) authorize(request *http.Request) {
	if e.Token != "" {
		request.Header.Set("Authorization", "Bearer "+e.Token)
	} else if user := e.URL.User; user != nil {
		password, _ := user.Password()
		request.SetBasicAuth(user.Username(), password)
	}
}

// checkRedirect follows 307 and 308, unless they leave HTTPS. The others would turn the offer into a GET.
func (e Endpoint) checkRedirect(next *http.Request, before []*http.Request) error {
	if next.Method != before[0].Method || leavesTLS(before[len(before)-1].URL, next.URL) || len(before) >= maxRedirects {
		return fmt.Errorf("it redirects to %q; call that URL instead", show(next.URL))
	}
	if e.LocationTrusted {
		e.authorize(next)
	}
	return nil
}

func (r reply) succeeded() bool { return r.status/100 == 2 }

func (r reply) deniesAccess() bool {
	return r.status == http.StatusUnauthorized || r.status == http.StatusForbidden
}

// String returns the status, and the server's own reason made safe for a terminal and a log.
func (r reply) String() string {
	status := fmt.Sprintf("%d %s", r.status, http.StatusText(r.status))
	words := strings.FieldsFunc(r.body, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) })
	if len(words) == 0 || strings.HasPrefix(words[0], "<") {
		return status
	}
	return fmt.Sprintf("%s: %.300s", status, redact.Secrets(strings.Join(words, " "), r.asked.String()))
}
