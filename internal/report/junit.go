package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

type junitSuite struct {
	XMLName  xml.Name    `xml:"testsuite"`
	Name     string      `xml:"name,attr"`
	Tests    int         `xml:"tests,attr"`
	Failures int         `xml:"failures,attr"`
	Errors   int         `xml:"errors,attr"`
	Seconds  float64     `xml:"time,attr"`
	Cases    []junitCase `xml:"testcase"`
}

type junitCase struct {
	Name    string      `xml:"name,attr"`
	Class   string      `xml:"classname,attr"`
	Seconds float64     `xml:"time,attr"`
	Failure *junitFault `xml:"failure"`
	Error   *junitFault `xml:"error"`
	Output  string      `xml:"system-out,omitempty"`
}

// junitFault says it twice, as CI systems differ in which they show.
type junitFault struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func (s *junitSuite) add(name string, miss, failure error) {
	fault := func(err error, count *int) *junitFault {
		if err == nil {
			return nil
		}
		*count++
		return &junitFault{err.Error(), err.Error()}
	}
	s.Tests++
	s.Cases = append(s.Cases, junitCase{
		Name: name, Class: s.Name, Failure: fault(miss, &s.Failures), Error: fault(failure, &s.Errors),
	})
}

// writeJUnit gives the run a suite, and each call another, with a case for each threshold.
func (r *Run) writeJUnit(w io.Writer) error {
	fmt.Fprint(w, xml.Header, "<testsuites name=\"vtpeer\">\n")
	encoder := xml.NewEncoder(w)
	encoder.Indent("  ", "  ")
	run := junitSuite{Name: "vtpeer"}
	if r.failure != nil {
		run.add("run", nil, r.failure)
	} else {
		run.add("run", r.fault, nil)
	}
	if err := encoder.Encode(run); err != nil {
		return err
	}
	if err := r.eachCall(func(c Call) error { return encoder.Encode(r.suiteOf(c)) }); err != nil {
		return err
	}
	_, err := fmt.Fprint(w, "\n</testsuites>\n")
	return err
}

func (r *Run) suiteOf(c Call) junitSuite {
	suite := junitSuite{Name: fmt.Sprint("vtpeer.call", c.Number), Seconds: c.DurationSeconds}
	var failure error
	if c.Error != "" {
		failure = errors.New(c.Error)
	}
	suite.add("call", nil, failure)
	var figures strings.Builder
	if c.Member != nil {
		fmt.Fprintf(&figures, "member.room=%s\nmember.name=%s\n", c.Member.Room, c.Member.Name)
	}
	for _, table := range tables(c) {
		for _, row := range table[1:] {
			fmt.Fprintf(&figures, "%s.%s=%s\n", table[0][0], row[0], row[1])
		}
	}
	suite.Cases[0].Seconds, suite.Cases[0].Output = c.DurationSeconds, figures.String()
	for _, expectation := range r.expect {
		suite.add(expectation.String(), expectation.Check(c), nil)
	}
	return suite
}
