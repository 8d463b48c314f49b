package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/pflag"

	"github.com/vtpeer/vtpeer/internal/signaling/server"
)

func registerLimits(flags *pflag.FlagSet, limits *server.Limits) {
	add := func(limit *int, name string, usual, least int, usage string) {
		parse := func(text string) (int, error) {
			number, err := strconv.Atoi(text)
			if err != nil || number < least {
				return 0, fmt.Errorf("it must be a whole number of %d or more", least)
			}
			return number, nil
		}
		parsedVar(flags, limit, parse, name, "NUMBER", strconv.Itoa(usual), usage)
	}
	usual := server.DefaultLimits
	add(&limits.Calls, "max-calls", usual.Calls, 1, "most calls at once, the members of rooms among them")
	add(&limits.Rooms, "max-rooms", usual.Rooms, 0, "most rooms at once; 0 turns rooms off")
	add(&limits.Participants, "max-participants", usual.Participants, 1, "most members of a room that publish")
	add(&limits.Viewers, "max-viewers", usual.Viewers, 0, "most members of a room that only watch")
}
