//go:build linux

package main

import "strings"

// repair shows what each receiver makes of random loss, on a short path and on a long one.
func (b *bench) repair() {
	header("Loss, round trip", "Sender, receiver", "Frozen, s", "Decoded fps", "Playout delay, ms")
	const seconds = 60
	for _, link := range []struct{ name, loss, delay string }{{"5%, 100 ms", "5", "50ms"}, {"2%, 400 ms", "2", "200ms"}} {
		for _, pair := range listOr(b.pairs, linkPairs) {
			sender, receiver, _ := strings.Cut(pair, "-")
			if receiver == "gcc" {
				continue // it decodes nothing
			}
			runs := b.repeat("repair-"+link.loss+"-"+pair, "custom", sender, receiver, "-steps", "0:2000", "-for", "60s",
				"-loss", link.loss, "-delay", link.delay)
			row(link.name, sender+", "+receiver,
				median(runs, "%.2f", func(r run) float64 { return r.received().frozen }),
				median(runs, "%.1f", func(r run) float64 { return r.received().frames / seconds }),
				median(runs, "%.0f", func(r run) float64 { return r.received().delay }))
		}
	}
}
