import { combiners, csv, field, jsonl, option, pipeline, schema } from 'millrace';

const Title = schema({
  tconst: field.string(),
  titleType: field.string(),
  primaryTitle: field.string(),
  originalTitle: field.string(),
  isAdult: field.boolean(),
  startYear: field.int32().nullable(),
  endYear: field.int32().nullable(),
  runtimeMinutes: field.int32().nullable(),
  genres: field.array(field.string(), { separator: ',' }).nullable(),
});

/** The five longest titles of each genre and year. A title counts in each of its genres, and the later id wins a tie. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(csv(options.input, { schema: Title, delimiter: '\t', quote: false, nullValue: '\\N' }))
    .filter((title) => title.startYear !== null && title.runtimeMinutes !== null)
    .flatMap(({ tconst, primaryTitle, startYear, runtimeMinutes, genres }) =>
      (genres ?? []).map((genre) => ({ genre, startYear, tconst, primaryTitle, runtimeMinutes })),
    )
    .keyBy((title) => [title.genre, title.startYear])
    .combineByKey(combiners.top(5, (title) => [title.runtimeMinutes, title.tconst]))
    .flatMap(([, longest]) => longest.map((title, index) => ({ ...title, place: index + 1 })))
    .write(jsonl(options.output));
});
