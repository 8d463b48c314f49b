package report

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// ErrFormat is returned for a file name that does not say its format.
var ErrFormat = errors.New("the name must end in .json or .html")

// IsHTML reports whether a file name asks for a page, and not for JSON.
func IsHTML(path string) (bool, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".json":
		return false, nil
	case ".html", ".htm":
		return true, nil
	}
	return false, fmt.Errorf("%s: %w", path, ErrFormat)
}

// Check finds out before a run whether its JSON or page can be written.
func Check(path string) error {
	if _, err := IsHTML(path); err != nil {
		return err
	}
	return checkWritable(path)
}

func checkWritable(path string) error {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return fmt.Errorf("cannot write %s: it is a folder", path)
	}
	file, err := createBeside(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Close(), os.Remove(file.Name()))
}

// Replace writes a file in one step, so that no reader sees half of it, and a failure leaves the old one.
func Replace(path string, content []byte) error {
	return replaceWith(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// replaceWith is Replace for content that comes in pieces. write need not check each, as the last error shows.
func replaceWith(path string, write func(io.Writer) error) error {
	file, err := createBeside(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, 1<<16)
	err = errors.Join(write(buffered), buffered.Flush(), file.Chmod(0o644), file.Close())
	if err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		_ = os.Remove(file.Name())
		return cannotWrite(path, err)
	}
	return nil
}

func createBeside(path string) (*os.File, error) {
	file, err := os.CreateTemp(filepath.Dir(path), ".vtpeer-*")
	if err != nil {
		return nil, cannotWrite(path, err)
	}
	return file, nil
}

// cannotWrite names the user's file, and not the temporary one.
func cannotWrite(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
