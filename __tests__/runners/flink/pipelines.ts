import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { field, fixedWindows, jsonl, option, pipeline, schema, text, watchFiles } from 'millrace';
import { kafka } from 'millrace/kafka';
import { postgres } from 'millrace/postgres';
import { leaderboard } from '../../../samples/leaderboard';
import { upTo } from '../../conformance/feature';

const Score = schema({ time: field.datetime(), player: field.string(), team: field.string(), points: field.int32() });
const Team = schema({ hour: field.datetime(), team: field.string(), points: field.int32(), timing: field.string() });
const Player = schema({ player: field.string(), points: field.int32() });

/** The sample's composite, from Kafka to PostgreSQL. Every score also goes to a table, a topic and files, once. */
export default pipeline(
  {
    name: 'leaderboard',
    options: { brokers: option.string(), database: option.secret(), files: option.string() },
  },
  (p, { brokers, database, files }) => {
    const scores = p.read(kafka(brokers, { topic: 'scores', schema: Score })).map(({ value }) => value);
    const { teams, players } = scores.apply(leaderboard);
    teams.write(postgres(database, { table: 'teams', schema: Team, mode: 'upsert', key: ['hour', 'team'] }));
    players.write(postgres(database, { table: 'players', schema: Player, mode: 'upsert', key: ['player'] }));
    scores.write(postgres(database, { table: 'scores', schema: Score }));
    scores.map(({ time }) => ({ value: time.toISOString() })).write(kafka(brokers, { topic: 'times' }));
    scores.write(jsonl(`${files}/scores-*.jsonl`));
  },
);

/**
 * Counts the lines of a folder, in one window that only a drain closes. In its `edited` form the count has another name
 * and another place among the stages, and a shuffle has gone.
 */
export const counting = pipeline(
  {
    name: 'counting',
    options: { folder: option.string(), edited: option.boolean().default(false) },
    renamedFrom: { tally: 'countByValue' },
  },
  (p, { folder, edited }) => {
    const lines = p.read(watchFiles(join(folder, 'in/*.txt'), text, { pollEvery: 50 }));
    const hours = lines.withTimestamps(() => 0).window(fixedWindows('1h'));
    if (edited)
      hours
        .count()
        .named('all')
        .map(String)
        .write(text(join(folder, 'all.txt')));
    const counts = edited ? hours.countByValue().named('tally') : hours.countByValue();
    counts.map(([line, count]) => `${line} ${count}`).write(text(join(folder, 'counts.txt')));
    (edited ? lines : lines.reshuffle().reshuffle()).write(text(join(folder, 'seen.txt')));
  },
);

export const surroundings = pipeline({ options: { checkout: option.string() } }, (p, { checkout }) => ({
  seen: p
    .create(upTo(64))
    .map(() => ({
      hasCheckout: existsSync(join(checkout, 'package.json')),
      addresses: Object.values(networkInterfaces()).flatMap((all) => all!.map(({ address }) => address)),
    }))
    .named('look around'),
}));
