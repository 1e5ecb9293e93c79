import { randomBytes } from 'node:crypto';
import { UsageError } from '../../base/errors';
import type { SavedTotals } from '../job/totals';
import type { SavedState } from './keyed-state';
import type { SavedSource } from './split-set';
import type { StableNames } from './stable-names';
import { misfits, type StateSchema } from './state-schema';

/** Keys fall into this many partitions at least, for as long as they have state. */
const LEAST_PARTITIONS = 32;

/** Everything that one checkpoint holds. Its records are keyed by `StableNames`. The fields' names are part of the format. */
export interface Snapshot {
  readonly streamId: string;
  readonly number: number;
  readonly partitions: number;
  /** All the stable names of the pipeline that took it. */
  readonly anchors: readonly string[];
  /** The bounded sources whose elements it already holds. */
  readonly seeds: readonly string[];
  readonly processingTime: number;
  readonly sources: Readonly<Record<string, SavedSource>>;
  readonly state: Readonly<Record<string, SavedState>>;
  /** Version 0.1 stored none. */
  readonly schemas?: Readonly<Record<string, StateSchema>>;
  /** Some keys may still have the state that version 0.1 left, in which the members of a combiner have no names. */
  readonly byPosition?: boolean;
  readonly watermarks: Readonly<Record<string, number>>;
  /** For the steps that give timestamps after a shuffle, by stage in order. */
  readonly lanes: readonly (readonly number[])[];
  readonly sinks: Readonly<Record<string, { readonly watermark: number; readonly pending: unknown }>>;
  readonly totals: SavedTotals;
  /** The job was drained or had finished, and its sinks have committed: only offsets are left to keep. */
  readonly settled?: boolean;
}

/** Refuses a pipeline that would drop or misread what the checkpoint holds. */
function checkFit(
  { anchors: before, schemas = {}, byPosition = false, settled }: Snapshot,
  names: StableNames,
  folder: string,
): void {
  const now = new Set(names.all.values());
  const known = new Set(before);
  const changes = [
    ...before.filter((name) => !now.has(name)).map((name) => `  gone: ${name}`),
    ...[...now].filter((name) => !known.has(name)).map((name) => `  new:  ${name}`),
    ...Object.entries(names.schemas).flatMap(([name, schema]) =>
      schemas[name] ? misfits(schemas[name], schema, byPosition).map((misfit) => `  in ${name}: ${misfit}`) : [],
    ),
  ];
  if (settled || changes.length === 0) return;
  throw new UsageError(
    `The checkpoint in ${folder} is of a pipeline with other sources, windows, state or sinks:\n${changes.join('\n')}\n` +
      'Run the earlier pipeline with --drain first, which keeps the offsets, or name another folder to start over.',
  );
}

/** The snapshot that a run goes on from, if its pipeline fits. Once no key has state, keys may be partitioned anew. */
export function resumeFrom(found: Snapshot, names: StableNames, folder: string, workers: number): Snapshot {
  checkFit(found, names, folder);
  const partitions = Math.min(1024, Math.max(LEAST_PARTITIONS, 2 ** Math.ceil(Math.log2(4 * workers))));
  return found.settled
    ? { ...found, partitions, byPosition: false }
    : { ...found, byPosition: found.byPosition ?? !found.schemas };
}

/** Checkpoint 0 holds only the stream's id, by which the next run finds what sinks have staged if this one is killed. */
export function firstSnapshot(): Snapshot {
  return {
    streamId: randomBytes(6).toString('hex'),
    number: 0,
    partitions: LEAST_PARTITIONS,
    processingTime: -Infinity,
    anchors: [],
    seeds: [],
    sources: {},
    state: {},
    watermarks: {},
    lanes: [],
    sinks: {},
    totals: { metrics: { counters: {}, distributions: {}, gauges: {} }, deadLetters: {} },
    settled: true,
  };
}
