import type { Results } from '../../bench/harness/race';
import { report } from '../../bench/harness/report';

function results(seconds: Record<string, number[] | 'failed'>): Results {
  return new Map(
    Object.entries(seconds).map(([label, times]) => [
      label,
      times === 'failed' ? times : times.map((time) => ({ seconds: time, peakBytes: time * 100 * 2 ** 20 })),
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
      ['startup', startup],
    ],
    [1, 2],
  );
  expect(rowsNamed(markdown, 'movies')).toEqual(['3.00 2.00 4.00 0.50 1.50', '300 200 400 0.50']);
  expect(rowsNamed(markdown, 'geometric mean')).toEqual(['2.00 1.50', '2.00']);
  expect(rowsNamed(markdown, 'startup')).toEqual(['0.50 0.60 0.20 3.00']);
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
