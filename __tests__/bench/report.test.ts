import { JOBS } from '../../bench/catalogue';
import type { Results } from '../../bench/harness/race';
import { report } from '../../bench/harness/report';

function results(seconds: Record<string, number[] | 'failed'>): Results {
  return new Map(
    Object.entries(seconds).map(([label, times]) => [
      label,
      times === 'failed'
        ? times
        : times.map((time) => ({
            seconds: time,
            peakBytes: time * 100 * 2 ** 20,
            processPeakBytes: time * 10 * 2 ** 20,
          })),
    ]),
  );
}

function rowsNamed(markdown: string, name: string): string[] {
  const rows = markdown.split('\n').filter((line) => line.startsWith(`| ${name} `));
  return rows.map((row) => row.split('|').slice(2).join(' ').trim().replace(/ +/g, ' '));
}

const movies = results({ 'Millrace ×1': [3], 'Millrace ×2': [9, 1, 2], DuckDB: [3, 5] });

test('the tables hold medians, ratios, speed-ups and their geometric means, with start-up apart', () => {
  const words = results({ 'Millrace ×1': [12], 'Millrace ×2': [8], DuckDB: [1] });
  const startup = results({ 'Millrace ×1': [0.5], 'Millrace ×2': [0.6], 'Empty tsx': [0.2] });
  const markdown = report(
    [
      ['movies', movies],
      ['words', words],
      ['empty', startup],
    ],
    [1, 2],
  );
  expect(rowsNamed(markdown, 'movies')).toEqual(['3.00 2.00 4.00 0.50 1.50', '300 200 400 0.50', '30 20 40']);
  expect(rowsNamed(markdown, 'geometric mean')).toEqual(['2.00 1.50', '2.00']);
  expect(rowsNamed(markdown, 'empty')[0]).toBe('0.50 0.60 0.20 3.00 0.83');
});

test('a failed job leaves no mean, rather than a flattering one', () => {
  const markdown = report(
    [
      ['movies', movies],
      ['words', results({ 'Millrace ×2': 'failed', DuckDB: [1] })],
    ],
    [2],
  );
  expect(rowsNamed(markdown, 'words')[0]).toBe('failed 1.00 –');
  expect(rowsNamed(markdown, 'geometric mean')).toEqual(['–', '–']);
});

test('late jobs have a table and a mean of their own, and short jobs are compared with the empty one', () => {
  const late = { ...JOBS.q1, late: true } as const;
  const replaced = [jest.replaceProperty(JOBS, 'q1', late), jest.replaceProperty(JOBS, 'q3', late)];
  const timed = (seconds: number) => results({ 'Millrace ×2': [seconds], DuckDB: [1] });
  const markdown = report(
    [
      ['movies', timed(1)],
      ['words', timed(1)],
      ['q1', timed(2)],
      ['q3', timed(8)],
      ['narrow-range', timed(15.1875)],
      ['empty', timed(10.125)],
    ],
    [2],
  );
  replaced.forEach((property) => property.restore());
  expect(rowsNamed(markdown, 'geometric mean').slice(0, 2)).toEqual(['1.00', '4.00']);
  expect(markdown).toContain("All jobs but the short ones: 2.00 times DuckDB's time");
  expect(markdown).toContain("All jobs but the empty one: 3.00 times DuckDB's time");
  expect(markdown).toContain("narrow-range: 1.50 times the empty job's time");
});

test("a peer's mean is over the jobs that it has a version of", () => {
  const words = results({ 'Millrace ×2': [8], DuckDB: [1], Polars: [2] });
  const markdown = report(
    [
      ['movies', movies],
      ['words', words],
    ],
    [2],
  );
  expect(rowsNamed(markdown, 'geometric mean')[0]).toBe('2.00 4.00');
});

test("on Flink, a peer's time is divided by Millrace's, and a stream is also given as a rate", () => {
  const words = results({ 'Millrace on Flink': [10], 'Beam Python': [40], 'Beam Go': 'failed' });
  const stream = results({ 'Millrace on Flink': [50], DataStream: [20] });
  const markdown = report(
    [
      ['words', words],
      ['windowed-count', stream],
    ],
    [2],
    0.1,
  );
  expect(rowsNamed(markdown, 'words').at(-1)).toBe('10.00 40.00 failed – 4.00 – –');
  expect(rowsNamed(markdown, 'windowed-count').slice(-2)).toEqual(['50.00 – – 20.00 – – 0.40', '0.20 0.50 0.40']);
  expect(markdown).toContain('A stream of 10,000,000 events');
});
