//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"time"

	"github.com/vtpeer/vtpeer/tools/rig/internal/network"
	"github.com/vtpeer/vtpeer/tools/rig/internal/packets"
)

const (
	// headStart lets one program begin to listen before the next starts.
	headStart = time.Second
	// connectTimeout allows for two browsers that start on a busy machine.
	connectTimeout = 25 * time.Second
)

var errInterrupted = errors.New("interrupted")

// outcome is what a call leaves, beside its files and packets.
type outcome struct {
	began time.Time
	// stats are a browser's at the end of the run. Later ones count the silence after the sender has gone.
	stats []byte
}

// call runs both peers across the recorder's link, and any relay. They have ended when it returns.
func (o *options) call(ctx context.Context, recorder *packets.Recorder, stage *stage) (outcome, error) {
	near, err := network.NewHost(fmt.Sprint("rigA", os.Getpid()), netip.MustParseAddr(senderIP))
	if err != nil {
		return outcome{}, err
	}
	defer near.Remove()
	far, err := network.NewHost(fmt.Sprint("rigB", os.Getpid()), netip.MustParseAddr(receiverIP))
	if err != nil {
		return outcome{}, err
	}
	defer far.Remove()
	go network.Forward(near, far, o.delay, recorder.Pass)
	go network.Forward(far, near, o.delay, network.Open)

	programs, err := o.programs(stage, near, far)
	if err != nil {
		return outcome{}, err
	}
	for i, p := range programs {
		if i > 0 {
			time.Sleep(headStart)
		}
		stop, err := p.host.Start(p.command, stage.environment())
		if err != nil {
			return outcome{}, err
		}
		defer stop()
	}
	began, err := await(ctx, recorder, o.length)
	stats, _ := os.ReadFile(filepath.Join(stage.out, "receiver.json")) // other receivers have written none yet
	return outcome{began, stats}, err
}

// program is a shell command, and where it runs.
type program struct {
	host    *network.Host
	command string
}

// programs are in the order in which they start: whoever listens comes first.
func (o *options) programs(stage *stage, near, far *network.Host) ([]program, error) {
	sender, receiver := program{near, o.senderCommand()}, program{far, o.receiverCommand()}
	if o.relay == "" {
		return []program{receiver, sender}, nil
	}
	relay, err := o.relayCommand(stage)
	return []program{{near, relay}, sender, receiver}, err
}

func await(ctx context.Context, recorder *packets.Recorder, length time.Duration) (began time.Time, err error) {
	select {
	case began = <-recorder.Began():
	case <-time.After(connectTimeout):
		return began, fmt.Errorf("the sender sent no RTP within %v", connectTimeout)
	case <-ctx.Done():
		return began, errInterrupted
	}
	select {
	case <-time.After(time.Until(began.Add(length))):
		return began, nil
	case <-ctx.Done():
		return began, errInterrupted
	}
}
