// Command first uses the library as it was at its first release.
package main

import (
	"fmt"
	"log"

	"github.com/pion/webrtc/v4"

	"github.com/vtpeer/vtpeer/receiver"
	"github.com/vtpeer/vtpeer/sender"
)

func main() {
	connection, err := webrtc.NewPeerConnection(webrtc.Configuration{})
	if err != nil {
		log.Fatal(err)
	}
	defer connection.Close()
	s, r := sender.New(connection, nil), receiver.New(connection, nil)
	if err := s.AddFiller(); err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(s.Stats().Video)+len(r.Stats().Video), "video track")
}
