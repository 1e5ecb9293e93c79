import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { publicApi } from '../../bin/public-api';
import { Project, ROOT, succeeded } from '../package/project';
import { removals } from './api-changes';
import { readFixture } from './fixtures';
import { flags, sampleOutput } from './interface';

const released = readFixture('interface').expected;

test("the API has all that the release's had", () => {
  expect(removals(readFileSync(join(__dirname, 'api.txt'), 'utf8'), publicApi(ROOT).report)).toEqual([]);
});

test("each command takes all the release's flags", async () => {
  const now = await flags(new Project().link().folder);
  expect(released.flags.filter((flag) => !now.includes(flag))).toEqual([]);
});

test("the release's samples write what they did, and still type-check", async () => {
  const project = new Project().link('@types/node');
  expect(await sampleOutput(project.folder)).toEqual(released.samples);
  project.write({
    'all.ts':
      "import './movies'; import './leaderboard'; import './tornadoes'; import './windowed-wordcount'; import './wordcount';",
  });
  succeeded(await project.millrace('check', 'all.ts'));
});

describe('removals', () => {
  const report = (exported: string, ...members: string[]) =>
    `'millrace' exports {\n  ${exported},\n}\n\ninterface A {\n${members.map((member) => `    ${member};\n`).join('')}}\n`;
  const before = report('type A', "mode?: 'a'", 'size(of: string): number');

  test('lets members, choices and parameters be added', () => {
    const after = report('type A', 'size(of: string, unit?: string): number', 'name: string', "mode?: 'a' | 'b'");
    expect(removals(before, after)).toEqual([]);
  });

  test.each([
    [report('type B', "mode?: 'a'", 'size(of: string): number'), 'millrace exports type A'],
    [report('type A', "mode: 'a'", 'size(of: string): number'), "A: mode?: 'a';"],
    [report('type A', "mode?: 'a'", 'size(of: string): bigint'), 'A: size(of: string): number;'],
  ])('finds what was taken away (%#)', (after, lost) => {
    expect(removals(before, after)).toEqual([lost]);
  });
});
