// Keeps a table of each user's visits, and one of each day's totals, as clicks come in any order:
//
//   millrace run samples/sessions.ts --database postgres://me@localhost/shop
//   millrace run samples/sessions.ts --database postgres://me@localhost/shop \
//     --input 'inbox/*.csv' --watch --checkpoint-dir state
//
// A late click can join two visits. Their rows are then taken back, so the tables hold what a batch would give.
// Between two runs of the stream you may add --changes or --rejects, or raise --lateness.
import { join } from 'node:path';
import {
  afterProcessingTime,
  afterWatermark,
  calendarWindows,
  combiners,
  csv,
  field,
  globalWindow,
  jsonl,
  option,
  pipeline,
  type RowOf,
  schema,
  sessionWindows,
  type Source,
  watchFiles,
} from 'millrace';
import { postgres } from 'millrace/postgres';

const GAP_MS = 30 * 60_000;

const Click = schema({ time: field.datetime(), user: field.string(), page: field.string() });
const Visit = schema({ user: field.string(), start: field.datetime(), end: field.datetime(), clicks: field.int32() });
const Day = schema({ day: field.datetime(), visits: field.int32(), longest: field.int32() });

export default pipeline(
  {
    name: 'sessions',
    options: {
      input: option.string().default(join(__dirname, 'data/clicks.csv')).describe('path or glob of CSV files'),
      database: option.secret().describe('a postgres:// URL'),
      watch: option.boolean().default(false).describe('keep reading as new files come'),
      lateness: option.string().default('1d').describe('how late a click may be'),
      changes: option.string().optional().describe('a JSONL file for each visit that is added or taken back'),
      rejects: option.string().optional().describe('a JSONL file for rows that cannot be read'),
    },
  },
  (p, options) => {
    const deadLetters = options.rejects === undefined ? undefined : p.deadLetters();
    const clicksIn = (path: string): Source<RowOf<typeof Click>> => csv(path, { schema: Click });
    const corrected = {
      trigger: afterWatermark({ early: afterProcessingTime('1s') }),
      panes: 'retracting',
      allowedLateness: options.lateness,
    } as const;

    const visits = p
      .read(options.watch ? watchFiles(options.input, clicksIn) : clicksIn(options.input), { deadLetters })
      .withTimestamps((click) => click.time, { maxDelay: '1m' })
      .window(sessionWindows(GAP_MS), corrected)
      .map((click) => click.user)
      .countByValue()
      .named('visits')
      .map(([user, clicks], { window }) => ({
        user,
        start: new Date(window.start),
        end: new Date(window.end - GAP_MS),
        clicks,
      }));

    // A visit counts for the day on which it times out, since that is its timestamp.
    const days = visits
      .window(calendarWindows('day'), corrected)
      .map((visit) => visit.clicks)
      .combine(combiners.all({ visits: combiners.count(), longest: combiners.max() }))
      .named('days')
      .map((totals, { window }) => ({ day: new Date(window.start), ...totals }));

    visits.write(
      postgres(options.database, { table: 'visits', schema: Visit, mode: 'upsert', key: ['user', 'start'] }),
    );
    days.write(postgres(options.database, { table: 'days', schema: Day, mode: 'upsert', key: ['day'] }));
    if (options.changes) visits.changelog().window(globalWindow()).write(jsonl(options.changes));
    if (options.rejects) deadLetters!.write(jsonl(options.rejects));
  },
);
