package vtpeertest_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/vtpeer/vtpeer/cmd/vtpeer/vtpeertest"
)

// One peer stands in for the server under test here, and another calls it.
func Example() {
	url, stop, err := vtpeertest.Peer{Video: "echo", Audio: "echo", ICEIP: "127.0.0.1"}.Serve()
	if err != nil {
		log.Fatal(err)
	}
	caller := vtpeertest.Peer{
		Link:   "rate=1M,delay=30ms",
		Expect: []string{"frames_decoded>5", "total_audio_energy>0"},
		ICEIP:  "127.0.0.1",
	}
	fmt.Println(caller.Call(context.Background(), url, 3*time.Second))
	fmt.Println(stop())
	// Output:
	// <nil>
	// <nil>
}
