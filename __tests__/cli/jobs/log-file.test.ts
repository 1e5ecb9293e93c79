import { appendFileSync, readdirSync } from 'node:fs';
import { readLog, rotate } from '../../../lib/cli/jobs/log-file';
import { Project } from '../../package/project';

function readOn(path: string, position: number): { text: string; next: number } {
  const { bytes, next } = readLog(path, position);
  if (bytes.length === 0) return { text: '', next };
  const rest = readOn(path, next);
  return { text: bytes + rest.text, next: rest.next };
}

test('a reader that follows a log misses and repeats nothing, and a late one gets the newest parts', () => {
  const folder = new Project({ log: '' });
  const path = folder.path('log');
  const lines = Array.from({ length: 21 }, (_, n) => `line ${n + 10}\n`);
  let [followed, position] = ['', 0];
  lines.forEach((line, index) => {
    appendFileSync(path, line);
    rotate(path, 16);
    if (index % 5 !== 0) return;
    const { text, next } = readOn(path, position);
    [followed, position] = [followed + text, next];
  });
  expect(followed).toBe(lines.join(''));
  expect(readdirSync(folder.folder).sort()).toEqual(['log', 'log.112', 'log.128', 'log.144']);
  expect(readOn(path, 0).text).toBe(lines.slice(-7).join(''));
  expect(readOn(path, -11).text).toBe('29\nline 30\n');
});
