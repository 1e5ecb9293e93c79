// usage: beam-go --job movies|words|empty --output FILE [BEAM_FLAGS...], in the data folder
package main

import (
	"context"
	"encoding/json"
	"flag"
	"log"
	"strconv"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/local"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/textio"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/flink"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/transforms/stats"
)

const null = `\N`

type Title struct {
	Tconst         string  `json:"tconst"`
	TitleType      string  `json:"titleType"`
	PrimaryTitle   string  `json:"primaryTitle"`
	OriginalTitle  string  `json:"originalTitle"`
	IsAdult        bool    `json:"isAdult"`
	StartYear      *int64  `json:"startYear"`
	EndYear        *int64  `json:"endYear"`
	RuntimeMinutes *int64  `json:"runtimeMinutes"`
	Genres         *string `json:"genres"`
}

type Rating struct {
	AverageRating float64 `json:"averageRating"`
	NumVotes      int64   `json:"numVotes"`
}

// Registered functions are called without reflection.
func init() {
	register.DoFn2x0[string, func(string, int)](&countWords{})
	register.Function2x1(formatCount)
	register.Function2x0(recentMovie)
	register.Function2x0(goodRating)
	register.Function4x1(join)
	register.Emitter1[string]()
	register.Emitter2[string, int]()
	register.Emitter2[string, Title]()
	register.Emitter2[string, Rating]()
	register.Iter1[Title]()
	register.Iter1[Rating]()
}

// countWords counts within a bundle, since Flink's runner would shuffle every word of a stats.Count.
type countWords struct{ counts map[string]int }

func (fn *countWords) StartBundle(_ func(string, int)) { fn.counts = map[string]int{} }

// Go's regexp is several times slower than FieldsFunc.
func (fn *countWords) ProcessElement(line string, _ func(string, int)) {
	for word := range strings.FieldsFuncSeq(line, isSeparator) {
		fn.counts[word]++
	}
}

func (fn *countWords) FinishBundle(emit func(string, int)) {
	for word, count := range fn.counts {
		emit(word, count)
	}
}

func isSeparator(r rune) bool {
	return !('a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || r == '\'')
}

func formatCount(word string, count int) string {
	return word + ": " + strconv.Itoa(count)
}

func words(s beam.Scope) beam.PCollection {
	counts := beam.ParDo(s, &countWords{}, readLines(s, "corpus.txt"))
	return beam.ParDo(s, formatCount, stats.SumPerKey(s, counts))
}

func number(cell string) *int64 {
	value, err := strconv.ParseInt(cell, 10, 64)
	if err != nil {
		return nil
	}
	return &value
}

// The filters drop the header lines too.
func recentMovie(line string, emit func(string, Title)) {
	cells := strings.Split(line, "\t")
	if cells[1] != "movie" || cells[4] != "0" {
		return
	}
	title := Title{cells[0], cells[1], cells[2], cells[3], false, number(cells[5]), number(cells[6]), number(cells[7]), nil}
	if cells[8] != null {
		title.Genres = &cells[8]
	}
	if title.StartYear != nil && *title.StartYear >= 1970 {
		emit(title.Tconst, title)
	}
}

func goodRating(line string, emit func(string, Rating)) {
	cells := strings.Split(line, "\t")
	if average, err := strconv.ParseFloat(cells[1], 64); err == nil && average >= 5 {
		emit(cells[0], Rating{average, *number(cells[2])})
	}
}

func join(_ string, nextTitle func(*Title) bool, nextRating func(*Rating) bool, emit func(string)) error {
	var titles []Title
	for title := (Title{}); nextTitle(&title); {
		titles = append(titles, title)
	}
	for rating := (Rating{}); nextRating(&rating); {
		for _, title := range titles {
			line, err := json.Marshal(struct {
				Title
				Rating
			}{title, rating})
			if err != nil {
				return err
			}
			emit(string(line))
		}
	}
	return nil
}

func movies(s beam.Scope) beam.PCollection {
	titles := beam.ParDo(s, recentMovie, readLines(s, "title.basics.tsv"))
	ratings := beam.ParDo(s, goodRating, readLines(s, "title.ratings.tsv"))
	return beam.ParDo(s, join, beam.CoGroupByKey(s, titles, ratings))
}

func empty(s beam.Scope) beam.PCollection {
	return beam.Create(s, `{"answer":42}`)
}

func main() {
	job := flag.String("job", "", "movies, words or empty")
	output := flag.String("output", "", "the file to write")
	flag.Parse()
	beam.Init()
	runWorkersHere()

	jobs := map[string]func(beam.Scope) beam.PCollection{"movies": movies, "words": words, "empty": empty}
	p, s := beam.NewPipelineWithRoot()
	textio.Write(s, *output, jobs[*job](s))
	if _, err := flink.Execute(context.Background(), p); err != nil {
		log.Fatal(err)
	}
}
