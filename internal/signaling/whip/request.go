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
)

// reply is a response, read to its end.
type reply struct {
	status   int
	header   http.Header
	location *url.URL
	body     string
	// from is the URL that answered, after any redirects, and hadToken whether it was given the token.
	from     *url.URL
	hadToken bool
}

func (e Endpoint) send(ctx context.Context, method string, header http.Header, body string) (reply, error) {
	request, err := http.NewRequestWithContext(ctx, method, e.URL.String(), strings.NewReader(body))
	if err != nil {
		return reply{}, err
	}
	if request.Header = header; e.Token != "" {
		header.Set("Authorization", "Bearer "+e.Token)
	}
	client := http.Client{Transport: e.Transport, CheckRedirect: checkRedirect}
	if client.Transport == nil {
		// A call makes few requests, and a kept connection would be dead just when the path is lost.
		client.Transport = &http.Transport{Proxy: http.ProxyFromEnvironment, DisableKeepAlives: true, TLSClientConfig: e.TLS}
	}
	response, err := client.Do(request)
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		err = wrapped.Err // it repeats the URL
	}
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	location, _ := response.Location() // some servers give none
	content, err := io.ReadAll(io.LimitReader(response.Body, MaxDescription+1))
	return reply{
		status: response.StatusCode, header: response.Header, location: location, body: string(content),
		from: response.Request.URL, hadToken: response.Request.Header.Get("Authorization") != "",
	}, err
}

// checkRedirect follows 307 and 308, unless they leave HTTPS. The others would turn the offer into a GET.
func checkRedirect(next *http.Request, before []*http.Request) error {
	leavesTLS := before[len(before)-1].URL.Scheme == "https" && next.URL.Scheme != "https"
	if next.Method != before[0].Method || leavesTLS || len(before) >= 10 {
		return fmt.Errorf("it redirects to %q; call that URL instead", next.URL.Redacted())
	}
	return nil
}

// String returns the status, and the server's own reason made safe for a terminal.
func (r reply) String() string {
	status := fmt.Sprintf("%d %s", r.status, http.StatusText(r.status))
	reason := strings.Join(strings.FieldsFunc(r.body, func(r rune) bool { return unicode.IsSpace(r) || !unicode.IsPrint(r) }), " ")
	if reason == "" || strings.HasPrefix(reason, "<") {
		return status
	}
	return fmt.Sprintf("%s: %.300s", status, reason)
}
