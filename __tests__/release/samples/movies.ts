// Joins IMDb's titles with their ratings, and keeps the well-rated movies since 1970.
// It reads the downloads from https://datasets.imdbws.com as they come:
//
//   millrace run samples/movies.ts --input-basics title.basics.tsv.gz --input-ratings title.ratings.tsv.gz
import { join } from 'node:path';
import { csv, field, option, pipeline, schema } from 'millrace';
import { movieSink } from './movies-output';

const titleFields = {
  tconst: field.string(),
  titleType: field.string(),
  primaryTitle: field.string(),
  originalTitle: field.string(),
  isAdult: field.boolean(),
  startYear: field.int32().nullable(),
  endYear: field.int32().nullable(),
  runtimeMinutes: field.int32().nullable(),
  genres: field.string().nullable(),
};
const ratingFields = { tconst: field.string(), averageRating: field.double(), numVotes: field.int32() };
const Title = schema(titleFields);
const Rating = schema(ratingFields);
const Movie = schema({ ...titleFields, ...ratingFields });

// IMDb quotes nothing: a quotation mark is part of a title, even one that is never closed.
const imdb = { delimiter: '\t', quote: false, nullValue: '\\N' } as const;

export default pipeline(
  {
    name: 'movies',
    options: {
      inputBasics: option
        .string()
        .default(join(__dirname, 'data/title.basics.tsv'))
        .describe('path or glob of title.basics.tsv'),
      inputRatings: option
        .string()
        .default(join(__dirname, 'data/title.ratings.tsv'))
        .describe('path or glob of title.ratings.tsv'),
      output: option
        .string()
        .default('out/movies.jsonl')
        .describe('a JSONL or .parquet file, a postgres:// URL or bigquery://project.dataset.table'),
      table: option.string().default('movies').describe('the table to replace, if the output is PostgreSQL'),
      join: option.choice(['cogroup', 'side-map', 'side-list']).default('cogroup').describe('how to join'),
    },
  },
  (p, options) => {
    const movies = p
      .read(csv(options.inputBasics, { ...imdb, schema: Title }))
      .filter(
        (title) => title.titleType === 'movie' && !title.isAdult && title.startYear !== null && title.startYear >= 1970,
      );
    const ratings = p
      .read(csv(options.inputRatings, { ...imdb, schema: Rating }))
      .filter((rating) => rating.averageRating >= 5);
    const output = movieSink(options.output, options.table, Movie);

    switch (options.join) {
      // Shuffles both inputs, so neither has to fit in memory.
      case 'cogroup':
        movies
          .keyBy((movie) => movie.tconst)
          .coGroup(ratings.keyBy((rating) => rating.tconst))
          .parDo(function* ([, [titles, scores]]) {
            for (const title of titles) for (const score of scores) yield { ...title, ...score };
          })
          .write(output);
        break;

      // No shuffle, but every worker holds all the ratings.
      case 'side-map':
        movies
          .flatMap(
            (movie, { sides }) => {
              const rating = sides.ratings.get(movie.tconst);
              return rating ? [{ ...movie, ...rating }] : [];
            },
            { sides: { ratings: ratings.keyBy((rating) => rating.tconst).asMap() } },
          )
          .write(output);
        break;

      // Searches all the ratings for each movie: for small inputs only.
      case 'side-list':
        movies
          .flatMap(
            (movie, { sides }) =>
              sides.ratings.filter(({ tconst }) => tconst === movie.tconst).map((rating) => ({ ...movie, ...rating })),
            { sides: { ratings: ratings.asList() } },
          )
          .write(output);
        break;
    }
  },
);
