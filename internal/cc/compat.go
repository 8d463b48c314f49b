package cc

import (
	"github.com/vtpeer/vtpeer/internal/cc/measure"
	"github.com/vtpeer/vtpeer/internal/cc/tuning"
)

// Path is measure.Baseline.
type Path = measure.Baseline

// These are tuning's.
const (
	AssumedRTT     = tuning.AssumedRTT
	ReportInterval = tuning.ReportInterval
)
