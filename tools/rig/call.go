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
	// headStart lets the receiver begin to listen.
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

// call runs both peers across the recorder's link. They have ended when it returns.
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

	stopReceiver, err := far.Start(o.receiverCommand(), stage.environment())
	if err != nil {
		return outcome{}, err
	}
	defer stopReceiver()
	time.Sleep(headStart)
	stopSender, err := near.Start(o.senderCommand(), stage.environment())
	if err != nil {
		return outcome{}, err
	}
	defer stopSender()
	began, err := await(ctx, recorder, o.length)
	stats, _ := os.ReadFile(filepath.Join(stage.out, "receiver.json")) // other receivers have written none yet
	return outcome{began, stats}, err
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
