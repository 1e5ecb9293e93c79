import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { makeData } from '../../bench/data/make-data';
import { checkAnswer } from '../../bench/harness/check-answer';
import { Project, ROOT, succeeded } from '../package/project';
import { describeWithDuckdb } from '../servers/duckdb';

const project = new Project();
const MOVIE_INPUTS = '--input-basics title.basics.tsv --input-ratings title.ratings.tsv';

async function run(sample: string, flags = '') {
  succeeded(await project.millrace('run', join(ROOT, 'samples', sample), ...flags.split(' ').filter(Boolean)));
}

describe('on the bundled inputs', () => {
  test('wordcount counts words, apostrophes included', async () => {
    await run('wordcount.ts');
    const words = readFileSync(join(ROOT, 'samples/data/the-mill.txt'), 'utf8').split(/[^A-Za-z']+/);
    const expected = [...new Set(words)].filter(Boolean).map((w) => `${w}: ${words.filter((x) => x === w).length}`);
    expect(project.lines('out/wordcount.txt').sort()).toEqual(expected.sort());
    expect(expected).toContain("doesn't: 2");
  });

  test.each(['cogroup', 'side-map', 'side-list'])('movies --join %s keeps the right titles', async (strategy) => {
    await run('movies.ts', `--join ${strategy}`);
    const lines = project.lines('out/movies.jsonl').sort();
    expect(lines[0]).toBe(
      '{"tconst":"tt0067927","titleType":"movie","primaryTitle":"Vanishing Point","originalTitle":"Vanishing Point",' +
        '"isAdult":false,"startYear":1971,"endYear":null,"runtimeMinutes":99,"genres":"Action,Crime,Thriller",' +
        '"averageRating":7.2,"numVotes":25933}',
    );
    expect(lines.slice(1).map((line) => JSON.parse(line).originalTitle)).toEqual([
      'The Ninth Sluice',
      'Zima pożyczonych lamp',
      '"Mostly Gravel',
      'The "Other" Ferryman',
      'Exactly Enough Ladders',
      '夕暮れの水車番',
      'Forty Barges North',
    ]);
  });
});

describeWithDuckdb('on generated data', () => {
  const data = () => ({ folder: project.folder, scale: 0.006 });
  beforeAll(() => makeData(data(), ['movies', 'words']));

  test.each([1, 2, 5])('both samples are right with %i workers', async (workers) => {
    await run('wordcount.ts', `--input corpus.txt --output words-${workers}.txt --workers ${workers}`);
    checkAnswer('words', data(), project.path(`words-${workers}.txt`));
    await run('movies.ts', `${MOVIE_INPUTS} --output movies-${workers}.jsonl --workers ${workers}`);
    checkAnswer('movies', data(), project.path(`movies-${workers}.jsonl`));
  });

  test('the three joins agree, from gzip files', async () => {
    for (const name of ['title.basics.tsv', 'title.ratings.tsv']) {
      project.write({ [`${name}.gz`]: gzipSync(project.read(name)) });
    }
    const results: string[][] = [];
    for (const strategy of ['cogroup', 'side-map', 'side-list']) {
      await run('movies.ts', `${MOVIE_INPUTS.replaceAll('.tsv', '.tsv.gz')} --join ${strategy} --output ${strategy}`);
      results.push(project.lines(strategy).sort());
    }
    checkAnswer('movies', data(), project.path('cogroup'));
    expect(results).toEqual([results[0], results[0], results[0]]);
  });
});
