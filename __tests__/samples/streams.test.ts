import { appendFileSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { runTransform, testStream } from 'millrace/testing';
import { leaderboard, type Score } from '../../samples/leaderboard';
import { BIN, Project, ROOT, succeeded } from '../package/project';

const sample = (name: string) => join(ROOT, 'samples', name);
const bundled = (name: string) => readFileSync(sample(`data/${name}`), 'utf8');
const filesIn = (project: Project, folder: string) =>
  existsSync(project.path(folder)) ? readdirSync(project.path(folder)).filter((name) => !name.startsWith('.')) : [];

/** Starts a sample, and stops it as a service manager would once `isReady` holds. */
async function runUntil(project: Project, args: string[], isReady: () => boolean) {
  const { child, ended } = project.start(process.execPath, [BIN, 'run', ...args, '--checkpoint-every', '20ms']);
  while (child.exitCode === null && !isReady()) await sleep(20);
  child.kill('SIGTERM');
  succeeded(await ended);
}

test('the windowed word count gives the same files from a finished log as from one that grows, across a restart', async () => {
  const lines = bundled('chat.log').split(/(?<=\n)/);
  const project = new Project({ 'chat.log': lines.slice(0, 5).join('') });
  const countsIn = (folder: string) =>
    filesIn(project, folder).map((name) => [name, project.lines(`${folder}/${name}`).sort()]);
  succeeded(await project.millrace('run', sample('windowed-wordcount.ts')));
  expect(countsIn('out')).toEqual([
    ['words-20240301T060000Z-20240301T060100Z.txt', expect.arrayContaining(['is: 3', 'slow: 2', 'the: 2'])],
    [
      'words-20240301T060100Z-20240301T060200Z.txt',
      ['barley: 1', 'first: 1', 'is: 1', 'rye: 2', 'still: 1', 'the: 2', 'then: 1', 'wet: 1'],
    ],
    ['words-20240301T060200Z-20240301T060300Z.txt', expect.arrayContaining(['barley: 2', 'door: 1'])],
  ]);

  const follow = [
    sample('windowed-wordcount.ts'),
    ...'--input chat.log --follow --output live/words-*.txt --checkpoint-dir state'.split(' '),
  ];
  await runUntil(project, follow, () => filesIn(project, 'live').length >= 1);
  appendFileSync(project.path('chat.log'), `${lines.slice(5).join('')}2024-03-01T07:00:00Z Next hour\n`);
  await runUntil(project, follow, () => filesIn(project, 'live').length >= 3);
  expect(countsIn('live')).toEqual(countsIn('out'));
});

describe('the leaderboard', () => {
  const score = (time: string, player: string, points: number): Score => ({
    time: new Date(`2024-03-01T${time}Z`),
    player,
    team: 'red',
    points,
  });

  test('ends with the same totals from a watched folder as from a file', async () => {
    const [header, ...rows] = bundled('scores.csv').split(/(?<=\n)/);
    const project = new Project({ 'inbox/a.csv': header + rows.slice(0, 9).join('') });
    const rowsIn = (folder: string, prefix: string) =>
      filesIn(project, folder)
        .filter((name) => name.startsWith(prefix))
        .flatMap((name) => project.lines(`${folder}/${name}`).map((line) => JSON.parse(line)));
    const totals = (folder: string) => {
      const best: Record<string, number> = {};
      for (const { hour, team, player, points } of [...rowsIn(folder, 'teams'), ...rowsIn(folder, 'players')]) {
        const key = player ?? `${hour.slice(11, 13)} ${team}`;
        best[key] = Math.max(best[key] ?? 0, points);
      }
      return best;
    };
    succeeded(await project.millrace('run', sample('leaderboard.ts'), '--output', 'batch'));
    expect(totals('batch')).toEqual({
      '18 blue': 31,
      '18 red': 42,
      '19 blue': 22,
      '19 red': 14,
      '20 red': 5,
      heron7: 35,
      otter2: 38,
      pike44: 23,
      wren9: 18,
    });

    const hasTiming = (timing: string) => rowsIn('live', 'teams').some((row) => row.timing === timing);
    // With no checkpoint folder, SIGTERM drains.
    await runUntil(
      project,
      [sample('leaderboard.ts'), ...'--input inbox/*.csv --watch --output live'.split(' ')],
      () => {
        if (hasTiming('onTime') && !existsSync(project.path('inbox/b.csv')))
          project.write({ 'inbox/b.csv': header + rows.slice(9).join('') });
        return hasTiming('late');
      },
    );
    expect(totals('live')).toEqual(totals('batch'));
  });

  test('gives totals so far, corrects them for late scores, and sets aside those that come too late', async () => {
    const script = testStream<Score>()
      .add(score('18:10:00', 'otter2', 1))
      .advanceClockBy('10s')
      .add(score('18:20:00', 'otter2', 2))
      .advanceWatermarkTo(new Date('2024-03-01T19:00:00Z'))
      .add(score('18:30:00', 'pike44', 4))
      .advanceWatermarkTo(new Date('2024-03-01T21:30:00Z'))
      .add(score('18:40:00', 'pike44', 8));
    const teams = await runTransform(script, (scores) => leaderboard(scores).teams);
    expect(teams.map(({ timing, points }) => `${timing} ${points}`)).toEqual(['early 1', 'onTime 3', 'late 7']);
    expect(await runTransform(script, (scores) => leaderboard(scores).tooLate)).toMatchObject([{ points: 8 }]);
    expect(await runTransform(script, (scores) => leaderboard(scores).players)).toContainEqual({
      player: 'pike44',
      points: 12,
    });
  });
});
