// Ranks the teams and the players of a game. One composite serves finished files and a folder that keeps filling:
//
//   millrace run samples/leaderboard.ts
//   millrace run samples/leaderboard.ts --input 'inbox/*.csv' --watch --checkpoint-dir state
//
// Each row replaces the earlier ones of its team and hour, or of its player, so a table with upserts fits too.
import { join } from 'node:path';
import {
  afterProcessingTime,
  afterWatermark,
  csv,
  field,
  fixedWindows,
  globalWindow,
  jsonl,
  option,
  type PCollection,
  pipeline,
  type RowOf,
  schema,
  type Source,
  watchFiles,
} from 'millrace';

const Score = schema({ time: field.datetime(), player: field.string(), team: field.string(), points: field.int32() });
export type Score = RowOf<typeof Score>;

export interface Boards {
  teams: PCollection<{ hour: Date; team: string; points: number; timing: string }>;
  players: PCollection<{ player: string; points: number }>;
  /** Scores that count for their player, but came too late for their team's hour. */
  tooLate: PCollection<Score>;
}

/** A batch gives one row for each total. A stream also gives the totals so far, and corrects them for late scores. */
export function leaderboard(input: PCollection<Score>): Boards {
  const scores = input.withTimestamps((score) => score.time, { maxDelay: '2m', idleAfter: '1m' });

  const hourly = scores.window(fixedWindows('1h'), {
    trigger: afterWatermark({ early: afterProcessingTime('10s') }),
    panes: 'accumulating',
    // A phone that was offline sends its scores later.
    allowedLateness: '2h',
  });
  const teams = hourly
    .map((score) => [score.team, score.points])
    .sumByKey()
    .map(([team, points], { window, pane }) => ({ hour: new Date(window.start), team, points, timing: pane.timing }));

  const players = scores
    .window(globalWindow(), { trigger: afterProcessingTime('10s'), panes: 'accumulating' })
    .map((score) => [score.player, score.points])
    .sumByKey()
    .map(([player, points]) => ({ player, points }));

  return { teams, players, tooLate: hourly.tooLate() };
}

export default pipeline(
  {
    name: 'leaderboard',
    options: {
      input: option.string().default(join(__dirname, 'data/scores.csv')).describe('path or glob of CSV files'),
      output: option.string().default('out/leaderboard').describe('a folder'),
      watch: option.boolean().default(false).describe('keep reading as new files come'),
    },
  },
  (p, options) => {
    const scoresIn = (path: string): Source<Score> => csv(path, { schema: Score });
    const { teams, players, tooLate } = p
      .read(options.watch ? watchFiles(options.input, scoresIn) : scoresIn(options.input))
      .apply(leaderboard);

    teams.write(jsonl(`${options.output}/teams-*.jsonl`));
    players.write(jsonl(`${options.output}/players.jsonl`));
    tooLate.write(csv(`${options.output}/too-late.csv`, { schema: Score }));
  },
);
