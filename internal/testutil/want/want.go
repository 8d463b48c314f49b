// Package want has assertions that each check one thing, and name it when it fails.
package want

import (
	"cmp"
	"strings"
	"testing"
)

// NoError stops the test at an error.
func NoError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Error checks that there is an error, and that it says some things.
func Error(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
	}
	Contains(t, err.Error(), parts...)
}

// Len stops the test if a list has another length, since what follows will index it.
func Len[T any](t testing.TB, what string, list []T, length int) {
	t.Helper()
	if len(list) != length {
		t.Fatalf("%s: got %d, want %d", what, len(list), length)
	}
}

// True checks a claim.
func True(t testing.TB, claim string, holds bool) {
	t.Helper()
	if !holds {
		t.Errorf("not so: %s", claim)
	}
}

// Equal checks a value.
func Equal[T comparable](t testing.TB, what string, got, wanted T) {
	t.Helper()
	if got != wanted {
		t.Errorf("%s: got %+v, want %+v", what, got, wanted)
	}
}

// AtLeast checks a lower bound.
func AtLeast[T cmp.Ordered](t testing.TB, what string, got, least T) {
	t.Helper()
	if cmp.Less(got, least) {
		t.Errorf("%s: got %v, want at least %v", what, got, least)
	}
}

// AtMost checks an upper bound.
func AtMost[T cmp.Ordered](t testing.TB, what string, got, most T) {
	t.Helper()
	if within := got <= most; !within { // NaN is not
		t.Errorf("%s: got %v, want at most %v", what, got, most)
	}
}

// Over checks a lower bound that must not be reached.
func Over[T cmp.Ordered](t testing.TB, what string, got, bound T) {
	t.Helper()
	if !cmp.Less(bound, got) {
		t.Errorf("%s: got %v, want over %v", what, got, bound)
	}
}

// Under checks an upper bound that must not be reached.
func Under[T cmp.Ordered](t testing.TB, what string, got, bound T) {
	t.Helper()
	if within := got < bound; !within {
		t.Errorf("%s: got %v, want under %v", what, got, bound)
	}
}

// Between checks a range, which includes its ends.
func Between[T cmp.Ordered](t testing.TB, what string, got, least, most T) {
	t.Helper()
	if cmp.Less(got, least) || got > most {
		t.Errorf("%s: got %v, want %v to %v", what, got, least, most)
	}
}

// Contains checks that a text has each of some parts.
func Contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%.5000s", part, text)
		}
	}
}

// Lacks checks that a text has none of some parts.
func Lacks(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Errorf("%q is in:\n%.5000s", part, text)
		}
	}
}
