package report

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// part is a place in a call's report that holds figures: once, or once for each track.
type part struct {
	path   string
	fields []reflect.StructField
	items  func(Call) []reflect.Value
	// absent says why a call has no such item.
	absent string
}

// parts are in the order in which a figure is looked for by its name alone.
var parts = []part{
	newPart("received.video", "no video was decoded", func(c Call) []ReceivedVideo { return c.Received.Video }),
	newPart("control", "", func(c Call) []Control { return []Control{c.Control} }),
	newPart("received.audio", "no sound was received", func(c Call) []ReceivedAudio { return c.Received.Audio }),
	newPart("sent.video", "no video was sent", func(c Call) []SentVideo { return c.Sent.Video }),
	newPart("sent.audio", "no sound was sent", func(c Call) []SentAudio { return c.Sent.Audio }),
	newPart("", "", func(c Call) []Call { return []Call{c} }),
}

// isUnmeasured reports whether a field is zero only since the call had no means to measure it.
func isUnmeasured(field reflect.StructField, value reflect.Value) bool {
	isOptional := strings.HasSuffix(field.Tag.Get("json"), ",omitempty") || nameOf(field) == "round_trip_time_ms"
	return isOptional && value.IsZero()
}

// newPart takes the figures from the JSON fields, so that the two cannot differ.
func newPart[T any](path, absent string, list func(Call) []T) part {
	fields := slices.DeleteFunc(reflect.VisibleFields(reflect.TypeFor[T]()), func(field reflect.StructField) bool {
		isScalar := isNumber(field) || field.Type.Kind() == reflect.String
		return !isScalar || slices.Contains([]string{"", "ssrc", "number"}, nameOf(field))
	})
	return part{path, fields, func(c Call) (items []reflect.Value) {
		for _, item := range list(c) {
			items = append(items, reflect.ValueOf(item))
		}
		return items
	}, absent}
}

func nameOf(field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return name
}

func isNumber(field reflect.StructField) bool {
	return field.Type.ConvertibleTo(reflect.TypeFor[float64]())
}

// figure is a number in a call's report.
type figure struct {
	part  *part
	field reflect.StructField
}

// findFigure takes a name alone, or with its path, as in received.audio.packets_lost.
func findFigure(name string) (figure, error) {
	for f := range figures {
		if name == nameOf(f.field) || name == f.part.path+"."+nameOf(f.field) {
			return f, nil
		}
	}
	return figure{}, fmt.Errorf("there is no figure %q; there are %s", name, strings.Join(FigureNames(), ", "))
}

func figures(yield func(figure) bool) {
	for i, p := range parts {
		for _, field := range p.fields {
			if isNumber(field) && !yield(figure{&parts[i], field}) {
				return
			}
		}
	}
}

// FigureNames returns what a threshold can name without a path.
func FigureNames() (names []string) {
	for f := range figures {
		names = append(names, nameOf(f.field))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// measure returns the figure of each track, or says why there is none.
func (f figure) measure(c Call) (values []float64, absent string) {
	for _, item := range f.part.items(c) {
		// A track that never showed a picture never froze, either.
		if video, isVideo := item.Interface().(ReceivedVideo); isVideo && video.FramesDecoded == 0 {
			return nil, f.part.absent
		}
		value := item.FieldByIndex(f.field.Index)
		if isUnmeasured(f.field, value) {
			return nil, "it could not be measured"
		}
		values = append(values, value.Convert(reflect.TypeFor[float64]()).Float())
	}
	if len(values) == 0 {
		return nil, f.part.absent
	}
	return values, ""
}

// tables lists all of a call's figures, with a header and name-value rows for each part and track.
func tables(c Call) (all [][][]string) {
	for _, p := range parts[:len(parts)-1] {
		for track, item := range p.items(c) {
			rows := [][]string{{p.path, ""}}
			if track > 0 {
				rows[0][0] += fmt.Sprintf("[%d]", track)
			}
			for _, field := range p.fields {
				value := item.FieldByIndex(field.Index)
				if isUnmeasured(field, value) {
					continue
				}
				text := fmt.Sprint(value)
				if value.CanFloat() {
					text = formatNumber(value.Float())
				}
				rows = append(rows, []string{nameOf(field), text})
			}
			all = append(all, rows)
		}
	}
	return all
}

// formatNumber gives up to three decimals, and no exponent.
func formatNumber(value float64) string {
	return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(value, 'f', 3, 64), "0"), ".")
}
