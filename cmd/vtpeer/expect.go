package main

import (
	"github.com/vtpeer/vtpeer/internal/report"
)

// expectations is the --expect flag.
type expectations []report.Expectation

func (e *expectations) Set(text string) error {
	expectation, err := report.ParseExpectation(text)
	*e = append(*e, expectation)
	return err
}

func (e *expectations) String() string { return "" }
func (e *expectations) Type() string   { return "TEST" }
