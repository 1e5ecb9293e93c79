package main

import (
	"bufio"
	"io"
	"os"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
)

const rangeBytes = 4 << 20

// A Range has the lines that start after the byte Start, and at most rangeBytes after it. The first has line 1 too.
type Range struct {
	Path  string
	Start int64
}

func init() {
	register.Function2x1(splitFile)
	register.Function2x1(readRange)
	register.Emitter1[Range]()
}

// readLines stands in for textio.Read, all of whose splits of a file Flink's runner gives to one slot.
func readLines(s beam.Scope, path string) beam.PCollection {
	ranges := beam.ParDo(s, splitFile, beam.Create(s, path))
	return beam.ParDo(s, readRange, beam.Reshuffle(s, ranges))
}

func splitFile(path string, emit func(Range)) error {
	info, err := os.Stat(path)
	for start := int64(0); err == nil && start < info.Size(); start += rangeBytes {
		emit(Range{path, start})
	}
	return err
}

func readRange(r Range, emit func(string)) error {
	file, err := os.Open(r.Path)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.Seek(r.Start, io.SeekStart); err != nil {
		return err
	}
	lines := bufio.NewScanner(file)
	for at := 0; at <= rangeBytes && lines.Scan(); at += len(lines.Bytes()) + 1 {
		if at > 0 || r.Start == 0 {
			emit(lines.Text())
		}
	}
	return lines.Err()
}
