//go:build !linux

package burst

import "errors"

const supported = false

type message struct{}

func (*burst) write() error { return errors.ErrUnsupported }
