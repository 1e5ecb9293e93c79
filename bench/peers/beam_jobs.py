"""usage: beam_jobs.py movies|words|empty OUTPUT_FOLDER [BEAM_OPTIONS...], in the data folder"""

import json
import os
import re
import sys

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions

WORD = re.compile(r"[A-Za-z']+")
NULL = "\\N"
RANGE_BYTES = 4 << 20


def read(p, name, **options):
    # Flink's runner gives all of a file's splits to one slot, if they come from ReadFromText.
    ranges = beam.io.ReadAllFromText(desired_bundle_size=RANGE_BYTES, **options)
    return p | f"name {name}" >> beam.Create([os.path.abspath(name)]) | f"read {name}" >> ranges


def words(p):
    return (
        read(p, "corpus.txt")
        | beam.FlatMap(WORD.findall).with_output_types(str)
        | beam.combiners.Count.PerElement()
        | beam.MapTuple(lambda word, count: f"{word}: {count}")
    )


def number(cell):
    return None if cell == NULL else int(cell)


def recent_movie(line):
    tconst, kind, primary, original, adult, start, end, minutes, genres = line.split("\t")
    if kind == "movie" and adult == "0" and start != NULL and int(start) >= 1970:
        yield tconst, {
            "tconst": tconst,
            "titleType": kind,
            "primaryTitle": primary,
            "originalTitle": original,
            "isAdult": False,
            "startYear": int(start),
            "endYear": number(end),
            "runtimeMinutes": number(minutes),
            "genres": None if genres == NULL else genres,
        }


def good_rating(line):
    tconst, average, votes = line.split("\t")
    if float(average) >= 5:
        yield tconst, {"averageRating": float(average), "numVotes": int(votes)}


def joined(_tconst, group):
    titles, ratings = group
    return [json.dumps(title | rating) for title in titles for rating in ratings]


def movies(p):
    titles = read(p, "title.basics.tsv", skip_header_lines=1) | beam.FlatMap(recent_movie)
    ratings = read(p, "title.ratings.tsv", skip_header_lines=1) | beam.FlatMap(good_rating)
    return (titles, ratings) | beam.CoGroupByKey() | beam.FlatMapTuple(joined)


def empty(p):
    return p | beam.Create([json.dumps({"answer": 42})])


def main(job, output, *flags):
    with beam.Pipeline(options=PipelineOptions(flags)) as p:
        lines = {"movies": movies, "words": words, "empty": empty}[job](p)
        lines | beam.io.WriteToText(os.path.join(output, "part"))


if __name__ == "__main__":
    main(*sys.argv[1:])
