package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/cc"
	"github.com/vtpeer/vtpeer/internal/emulate/netem"
	"github.com/vtpeer/vtpeer/internal/emulate/sim"
	"github.com/vtpeer/vtpeer/internal/report"
	"github.com/vtpeer/vtpeer/internal/signaling/server"
	"github.com/vtpeer/vtpeer/internal/stream/broadcast"
	"github.com/vtpeer/vtpeer/internal/testutil/calltest"
	"github.com/vtpeer/vtpeer/internal/transport/iceserver"
)

// surface lists what users' scripts may rely on, a fact to a line.
// A later release may add lines, and words at the end of a line.
type surface map[string]bool

func (s surface) add(format string, values ...any) {
	s[strings.Join(strings.Fields(fmt.Sprintf(format, values...)), " ")] = true
}

func (s surface) lines() []string { return slices.Sorted(maps.Keys(s)) }

// lacks returns the lines that it does not honour.
func (s surface) lacks(pinned []string) []string {
	lines := s.lines()
	return slices.DeleteFunc(slices.Clone(pinned), func(want string) bool {
		return slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line+" ", want+" ") })
	})
}

// describeSurface describes today's code. It runs in a release's folder, and reads the files there.
func describeSurface(t *testing.T) surface {
	s := surface{}
	s.addCommands()
	s.addServer(t)
	s.addReport()
	s.addOutputs(t)
	s.addLinks(t)
	return s
}

func (s surface) addCommands() {
	root := rootCommand()
	root.InitDefaultVersionFlag()
	root.InitDefaultCompletionCmd()
	for _, command := range append([]*cobra.Command{root}, root.Commands()...) {
		s.add("command %s", command.CommandPath())
		command.InitDefaultHelpFlag()
		command.Flags().VisitAll(func(flag *pflag.Flag) {
			s.add("flag %s --%s %s %s", command.CommandPath(), flag.Name, flag.Value.Type(), flag.Shorthand)
		})
	}
	for _, mode := range cc.Modes {
		s.add("value --control %s", mode)
	}
	for _, name := range cc.MechanismNames {
		s.add("value --without %s", name)
	}
	for _, scenario := range sim.Scenarios() {
		s.add("scenario %s", scenario.Name)
	}
}

func (s surface) addServer(t *testing.T) {
	calls := server.New(server.Config{Call: calltest.Config()})
	defer calls.Close()
	for pattern := range calls.Routes() {
		s.add("route %s", pattern)
	}
	get := func(path string) string {
		response := httptest.NewRecorder()
		calls.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
		return response.Body.String()
	}
	metric := regexp.MustCompile(`(?m)^(?:# TYPE (vtpeer_.*)|(vtpeer_\S+}) .*)$`)
	for _, match := range metric.FindAllStringSubmatch(get("/metrics"), -1) {
		s.add("metric %s%s", match[1], match[2])
	}
	s.addJSON("GET /config", parseJSON(t, get("/config")), "")
	s.addType("GET /config", reflect.TypeFor[[]iceserver.Server](), ".ice_servers", "")
	s.addType("GET /channels", reflect.TypeFor[[]broadcast.Listing](), "", "")
}

// addReport gives each number of a report a value of its own, to see which one a threshold reads.
func (s surface) addReport() {
	s.addType("report", reflect.TypeFor[report.Report](), "", "")

	var numbered report.Call
	paths := number(reflect.ValueOf(&numbered).Elem(), "", []string{""})
	names := report.FigureNames()
	for _, path := range paths {
		names = append(names, strings.TrimPrefix(path, "."))
	}
	for _, name := range names {
		expectation, err := report.ParseExpectation(name + "<0")
		if err != nil {
			continue
		}
		_, measured, _ := strings.Cut(fmt.Sprint(expectation.Check(numbered)), "measured ")
		index, _ := strconv.Atoi(measured)
		s.add("expect %s reads %s", name, paths[index])
	}
}

func jsonName(field reflect.StructField) (name string, optional bool) {
	name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
	return name, strings.Contains(options, "omit")
}

// number sets each number within v to the index of its path in the list that it returns.
func number(v reflect.Value, path string, paths []string) []string {
	switch {
	case v.Kind() == reflect.Struct:
		for _, field := range reflect.VisibleFields(v.Type()) {
			if name, _ := jsonName(field); name != "" && name != "-" {
				paths = number(v.FieldByIndex(field.Index), path+"."+name, paths)
			}
		}
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		paths = number(v.Index(0), path, paths)
	case v.CanInt() || v.CanUint() || v.CanFloat():
		v.Set(reflect.ValueOf(len(paths)).Convert(v.Type()))
		paths = append(paths, path)
	}
	return paths
}

// addType lists the JSON fields of a type. Those that are never left out, or null, are marked "always".
func (s surface) addType(of string, t reflect.Type, path, presence string) {
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Struct:
		for _, field := range reflect.VisibleFields(t) {
			switch name, optional := jsonName(field); {
			case name == "" || name == "-":
			case optional:
				s.addType(of, field.Type, path+"."+name, "")
			default:
				s.addType(of, field.Type, path+"."+name, "always")
			}
		}
	case t.Kind() == reflect.Slice:
		s.addType(of, t.Elem(), path+"[]", presence)
	case t.Kind() == reflect.Pointer:
		s.addType(of, t.Elem(), path, "")
	case zero.CanInt() || zero.CanUint():
		s.add("field %s %s integer %s", of, path, presence)
	default:
		s.add("field %s %s %s %s", of, path, t.Kind(), presence)
	}
}

func parseJSON(t *testing.T, text string) (value any) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %.200q", err, text)
	}
	return value
}

func (s surface) addJSON(of string, value any, path string) {
	switch value := value.(type) {
	case nil:
	case map[string]any:
		for name, field := range value {
			s.addJSON(of, field, path+"."+name)
		}
	case []any:
		s.add("field %s %s list", of, path)
		for _, item := range value {
			s.addJSON(of, item, path+"[]")
		}
	default:
		s.add("field %s %s %T", of, path, value)
	}
}

// addOutputs lists the fields that sim and analyze write.
func (s surface) addOutputs(t *testing.T) {
	folder := t.TempDir()
	figures, cut := filepath.Join(folder, "figures.json"), filepath.Join(folder, "cut.ivf")
	whole := readFile(t, "recordings/call.ivf")
	writeFile(t, cut, whole[:len(whole)-1])
	for of, line := range map[string]string{
		"sim":                      "sim rate=1M/500k@1s --control auto --duration 2s",
		"analyze":                  "analyze recordings/call.ivf",
		"analyze --rate":           "analyze recordings/call.ivf --rate 50k",
		"analyze --buffer":         "analyze recordings/call.ivf --buffer 20k",
		"analyze of a damaged one": "analyze " + cut,
	} {
		wantExit(t, 0, line+" --report "+figures)
		s.addJSON(of, parseJSON(t, readFile(t, figures)), "")
	}
}

// addLinks lists what each preset and stored spec comes to.
func (s surface) addLinks(t *testing.T) {
	specs := netem.Presets()
	files, _ := filepath.Glob("links/*.link")
	for _, file := range files {
		specs = append(specs, "@"+file)
	}
	for _, text := range specs {
		spec := calltest.Link(t, text)
		for direction, p := range map[string]netem.Path{"send": spec.Send, "receive": spec.Receive} {
			s.add("link %s %s delay=%v jitter=%v loss=%v burst=%v reorder=%v queue=%v/%dB batch=%v police=%d", text,
				direction, p.Delay, p.Jitter, p.Loss, p.Burst, p.Reorder, p.Queue, p.QueueBytes, p.Batch, p.Police.Int())
			capacity, rates := netem.NewLink[int](p, 1).Capacity(), ""
			for from := time.Duration(0); from < 10*time.Second; from += time.Second {
				rates += fmt.Sprintf(" %.0f", float64(netem.Mean(capacity, from, from+time.Second))/1000)
			}
			s.add("link %s %s kbit/s%s", text, direction, rates)
		}
	}
}

// TestWriteSurface is a step of tools/compat/pin.sh.
func TestWriteSurface(t *testing.T) {
	folder := os.Getenv("VTPEER_PIN")
	if folder == "" {
		t.Skip("it runs when a release is pinned")
	}
	t.Chdir(folder)
	writeFile(t, "surface.txt", strings.Join(describeSurface(t).lines(), "\n")+"\n")
}
