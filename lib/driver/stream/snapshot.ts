import { UsageError } from '../../base/errors';
import type { Anchors } from './anchors';
import type { SavedState } from './keyed-state';
import type { SavedSource } from './split-set';
import type { SavedTotals } from './totals';

/** Everything that one checkpoint holds. Records are keyed by the names of anchors. */
export interface Snapshot {
  readonly streamId: string;
  readonly number: number;
  readonly partitions: number;
  readonly anchors: readonly string[];
  readonly seeds: readonly string[];
  readonly processingTime: number;
  readonly sources: Readonly<Record<string, SavedSource>>;
  readonly state: Readonly<Record<string, SavedState>>;
  readonly watermarks: Readonly<Record<string, number>>;
  /** For the steps that give timestamps after a shuffle, by stage in order. */
  readonly lanes: readonly (readonly number[])[];
  readonly sinks: Readonly<Record<string, { readonly watermark: number; readonly pending: unknown }>>;
  readonly totals: SavedTotals;
  /** The job was drained or had finished, and its sinks have committed: only offsets are left to keep. */
  readonly settled?: boolean;
}

/** Refuses a pipeline that would drop or misread what the checkpoint holds. */
export function checkFit({ anchors: before, settled }: Snapshot, anchors: Anchors, folder: string): void {
  const now = [...anchors.names.values()];
  const changes = [
    ...before.filter((name) => !now.includes(name)).map((name) => `  gone: ${name}`),
    ...now.filter((name) => !before.includes(name)).map((name) => `  new:  ${name}`),
  ];
  if (settled || changes.length === 0) return;
  throw new UsageError(
    `The checkpoint in ${folder} is of a pipeline with other sources, windows, state or sinks:\n${changes.join('\n')}\n` +
      'Run the earlier pipeline with --drain first, which keeps the offsets, or name another folder to start over.',
  );
}
