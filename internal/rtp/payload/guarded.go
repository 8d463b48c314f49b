package payload

import "sync"

// guarded is for a Depacketizer whose two methods share state, such as parameter sets.
type guarded struct {
	mu    sync.Mutex
	inner Depacketizer
}

func (g *guarded) Depacketize(payload []byte, marker bool) (Piece, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.inner.Depacketize(payload, marker)
}

func (g *guarded) Join(pieces [][]byte) []byte {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.inner.Join(pieces)
}
