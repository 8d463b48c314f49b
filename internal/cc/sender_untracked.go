package cc

// OnUntracked counts a repair that takes up the link, but that no feedback will name.
func (s *Sender) OnUntracked(size int) {
	s.sent.all.Add(size)
	s.sent.repairs.Add(size)
	s.sent.untracked.Add(size)
	s.history.OnUntracked(size)
}

// SentSize returns the bytes on the wire of a packet that has lately left.
func (s *Sender) SentSize(ssrc uint32, sequence uint16) (size int, found bool) {
	sent, found := s.history.Find(ssrc, sequence)
	return sent.Size, found
}
