//go:build linux

package main

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// cached returns a file in the user's cache, and makes it first if it is older than its source.
// With no source, that is this program.
func cached(source, suffix string, build func() ([]byte, error)) (path string, err error) {
	name := "generated"
	if source == "" {
		source, err = os.Executable()
	} else {
		source, err = filepath.Abs(source)
		name = fmt.Sprintf("%.8x", sha256.Sum256([]byte(source)))
	}
	original, statErr := os.Stat(source)
	folder, cacheErr := os.UserCacheDir()
	if err := errors.Join(err, statErr, cacheErr); err != nil {
		return "", err
	}
	path = filepath.Join(folder, "vtpeer-rig", name+suffix)
	if made, err := os.Stat(path); err == nil && made.ModTime().After(original.ModTime()) {
		return path, nil
	}
	data, err := build()
	if err != nil {
		return "", err
	}
	return path, replaceFile(path, data)
}

// replaceFile leaves a run that has the old file open undisturbed.
func replaceFile(path string, data []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	partial := fmt.Sprint(path, ".", os.Getpid())
	defer os.Remove(partial)
	if err := os.WriteFile(partial, data, 0o644); err != nil {
		return err
	}
	return os.Rename(partial, path)
}
