// Package plot writes self-contained HTML pages of tables and SVG line charts.
package plot

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"strings"
)

// Page is one HTML file.
type Page struct {
	Title    string
	Sections []Section
}

// Section is a heading with a table, whose first row is its header, and charts.
type Section struct {
	Title, About string
	Table        [][]string
	Charts       []Chart
	// Details are small tables that follow the charts, side by side.
	Details [][][]string
	// Log is a long table, folded away under LogTitle.
	LogTitle string
	Log      [][]string
}

// Chart plots lines against seconds, or against Unit if that is set.
type Chart struct {
	Title, Unit string
	Lines       []Line
}

// Line is one series. A backdrop is drawn as a grey area,
// and does not set the scale beyond the other lines' reach.
type Line struct {
	Name     string
	Points   []Point
	Backdrop bool
}

// Point is a value at a place on the horizontal axis.
type Point struct{ At, Value float64 }

var (
	//go:embed page.html
	pageSource   string
	pageTemplate = template.Must(template.New("page").Parse(pageSource))
)

// Write renders the page.
func (p Page) Write(w io.Writer) error { return pageTemplate.Execute(w, p) }

const (
	width, height            = 900.0, 230.0
	left, right, top, bottom = 52.0, 14.0, 30.0, 24.0
)

var colours = []string{"#0b72b9", "#d95f02", "#1b9e77", "#9b4dca", "#c9184a", "#8a6d00"}

// SVG renders the chart, for a page or as a file of its own.
func (c Chart) SVG() template.HTML {
	lastX, topY := c.extent()
	x := func(at float64) float64 { return left + at/lastX*(width-left-right) }
	y := func(value float64) float64 { return height - bottom - min(value, topY)/topY*(height-top-bottom) }

	var svg strings.Builder
	title, unit := template.HTMLEscapeString(c.Title), template.HTMLEscapeString(cmp.Or(c.Unit, "s"))
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %g %g" `, width, height)
	fmt.Fprintf(&svg, `role="img" aria-label="%s" font-family="sans-serif" font-size="12" fill="#444">`, title)
	fmt.Fprintf(&svg, `<rect width="100%%" height="100%%" fill="#fff"/>`)
	fmt.Fprintf(&svg, `<text x="%g" y="16" font-weight="bold">%s</text>`, left, title)
	for value := 0.0; value <= topY*1.001; value += tickStep(topY / 4) {
		fmt.Fprintf(&svg, `<path d="M%g %.1fH%g" stroke="#e3e3e3"/>`, left, y(value), width-right)
		fmt.Fprintf(&svg, `<text x="%g" y="%.1f" text-anchor="end">%.6g</text>`, left-6, y(value)+4, value)
	}
	for at := 0.0; at <= lastX; at += tickStep(lastX / 10) {
		fmt.Fprintf(&svg, `<text x="%.1f" y="%g" text-anchor="middle">%.6g %s</text>`, x(at), height-6, at, unit)
	}

	legend, coloured := width-right, 0
	for _, line := range c.Lines {
		legend -= 7*float64(len(line.Name)) + 26
	}
	for _, line := range c.Lines {
		if len(line.Points) == 0 {
			continue
		}
		var path strings.Builder
		for _, p := range line.Points {
			fmt.Fprintf(&path, "%.1f,%.1f ", x(p.At), y(p.Value))
		}
		colour := "#b9bec4"
		if line.Backdrop {
			fmt.Fprintf(&svg, `<polygon points="%.1f,%g %s%.1f,%g" fill="%s" opacity=".35"/>`,
				x(line.Points[0].At), y(0), &path, x(line.Points[len(line.Points)-1].At), y(0), colour)
		} else {
			colour = colours[coloured%len(colours)]
			coloured++
			fmt.Fprintf(&svg, `<polyline points="%s" fill="none" stroke="%s" `, &path, colour)
			svg.WriteString(`stroke-width="1.4" stroke-linejoin="round"/>`)
		}
		fmt.Fprintf(&svg, `<rect x="%.0f" y="7" width="10" height="10" fill="%s"/>`, legend, colour)
		fmt.Fprintf(&svg, `<text x="%.0f" y="16">%s</text>`, legend+14, template.HTMLEscapeString(line.Name))
		legend += 7*float64(len(line.Name)) + 26
	}
	return template.HTML(svg.String() + "</svg>")
}

func (c Chart) extent() (lastX, topY float64) {
	var backdrop float64
	for _, line := range c.Lines {
		for _, p := range line.Points {
			lastX = max(lastX, p.At)
			if line.Backdrop {
				backdrop = max(backdrop, p.Value)
			} else {
				topY = max(topY, p.Value)
			}
		}
	}
	topY = max(1, topY, min(backdrop, 1.5*topY))
	step := tickStep(topY / 4)
	return max(lastX, 1), math.Ceil(topY/step) * step
}

// tickStep returns the least of 1, 2, 5, 10, 20... that is no less than rough.
func tickStep(rough float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, step := range []float64{1, 2, 5} {
		if step*unit >= rough {
			return step * unit
		}
	}
	return 10 * unit
}
