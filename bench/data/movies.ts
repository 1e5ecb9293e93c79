import { join } from 'node:path';
import { LineWriter } from './line-writer';
import type { Random } from './random';
import { scaled } from './scale';
import type { Vocabulary } from './vocabulary';

const TITLE_COLUMNS =
  'tconst titleType primaryTitle originalTitle isAdult startYear endYear runtimeMinutes genres'.split(' ');
const RATING_COLUMNS = ['tconst', 'averageRating', 'numVotes'];

const GENRES = 'Action Adventure Animation Comedy Crime Documentary Drama Family Horror Music Romance Thriller'.split(
  ' ',
);
const NULL = '\\N';

function titleType(draw: number): string {
  if (draw < 0.71) return 'tvEpisode';
  if (draw < 0.82) return 'short';
  if (draw < 0.9) return 'movie';
  if (draw < 0.94) return 'video';
  return draw < 0.97 ? 'tvSeries' : 'tvMovie';
}

function titleText(random: Random, vocabulary: Vocabulary): string {
  const text = vocabulary.worldlyPhrase(1, 5);
  const draw = random.fraction();
  // IMDb's files do not quote fields, so a quotation mark is part of the title, balanced or not.
  return draw < 0.0005 ? `"${text}` : draw < 0.002 ? `"${text}" again` : text;
}

/** Two files with the layout and rough proportions of IMDb's. */
export function writeMovies(folder: string, scale: number, random: Random, vocabulary: Vocabulary): void {
  const basics = new LineWriter(join(folder, 'title.basics.tsv'), TITLE_COLUMNS.join('\t'));
  const ratings = new LineWriter(join(folder, 'title.ratings.tsv'), RATING_COLUMNS.join('\t'));
  const count = scaled(7_000_000, scale);
  for (let id = 1; id <= count; id++) {
    const tconst = `tt${String(id).padStart(7, '0')}`;
    const type = titleType(random.fraction());
    const name = titleText(random, vocabulary);
    const adult = random.fraction() < 0.03;
    const year = random.fraction() < 0.06 ? null : 2020 - Math.floor(random.fraction() ** 3 * 125);
    const genres = [...new Set(random.list(0, 3, () => random.pick(GENRES)))].sort().join(',') || NULL;
    const original = random.fraction() < 0.97 ? name : titleText(random, vocabulary);
    const endYear = type === 'tvSeries' && year !== null ? year + random.between(0, 5) : NULL;
    const minutes = random.fraction() < 0.3 ? random.between(1, 180) : NULL;
    basics.write([tconst, type, name, original, Number(adult), year ?? NULL, endYear, minutes, genres].join('\t'));

    if (random.fraction() >= (type === 'movie' ? 0.45 : 0.125)) continue;
    const tenths = Math.round((random.between(10, 100) + random.between(50, 100)) / 2);
    const votes = 5 + Math.floor(random.fraction() ** 8 * 200_000);
    ratings.write(`${tconst}\t${(tenths / 10).toFixed(1)}\t${votes}`);
  }
  basics.close();
  ratings.close();
}
