import type { ParDoNode } from '../../plan/nodes';
import { isEnd, type Discovery, type ReadOutcome, type SplitStart } from '../../plan/unbounded-source';
import { combine, ENDED, laterOf, restoredTimes, type SeenTimes, type Watermark } from './watermarks';

/** What the reads of a split have shown. A watermark of `clock` follows the processing time. */
interface SplitTimes {
  readonly watermark: number | 'clock';
  readonly latest: readonly number[];
}

export interface LiveSplit extends SplitStart {
  offset: unknown;
  reach: SplitTimes;
  status: ReadOutcome['status'];
  /** The processing times since which it has had nothing, and at which it was last asked. */
  quietSince: number | undefined;
  askedAt: number;
  /** The worker's slot, which keeps its reader open. */
  slot?: number;
  /** When to ask it again, by `performance.now()`, and how long the last pause was. */
  dueAt: number;
  pauseMs: number;
}

export interface SavedSource {
  readonly splits: readonly (SplitStart & { readonly reach: SplitTimes })[];
  readonly ended: SplitTimes;
  readonly memory: unknown;
}

const UNREAD: SplitTimes = { watermark: -Infinity, latest: [] };

/** The splits of one unbounded source: where each stands, in its data and in event time. */
export class SplitSet {
  /** In the order in which they were last read. */
  readonly live = new Map<string, LiveSplit>();
  memory: unknown;
  complete = false;
  readonly #timestampNodes: readonly ParDoNode[];
  /** The furthest that the splits which have ended came. */
  #ended: SplitTimes;
  readonly #forNextRun = new Map<string, LiveSplit>();
  #lastEndAt: number | undefined;
  #undiscovered: number | undefined;

  constructor(timestampNodes: readonly ParDoNode[], saved: SavedSource | undefined) {
    this.#timestampNodes = timestampNodes;
    const restored = (times: SplitTimes): SplitTimes => ({
      ...times,
      latest: restoredTimes(times.latest, timestampNodes),
    });
    this.#ended = restored(saved?.ended ?? UNREAD);
    this.memory = saved?.memory;
    for (const split of saved?.splits ?? []) this.#add(split, restored(split.reach));
  }

  get hasEnded(): boolean {
    return this.complete && this.live.size === 0;
  }

  /** Returns whether anything is new. */
  discovered({ splits, memory = this.memory, watermark, complete = false }: Discovery): boolean {
    const fresh = splits.filter(({ id }) => !this.live.has(id) && !this.#forNextRun.has(id));
    const changed = fresh.length > 0 || memory !== this.memory;
    for (const split of fresh) this.#add(split, UNREAD);
    this.memory = memory;
    this.complete = complete;
    this.#undiscovered = complete ? undefined : watermark;
    return changed;
  }

  advance(
    split: LiveSplit,
    { offset, status, watermark }: ReadOutcome,
    gave: boolean,
    seen: Record<number, number> | undefined,
    now: number,
  ): void {
    // A split that only waits its turn has said nothing of its times.
    const silent = watermark === undefined && !gave && status === 'more';
    const reach = {
      watermark: watermark ?? ('clock' as const),
      latest: laterOf(split.reach.latest, this.#timestampNodes, seen),
    };
    if (!silent) split.reach = further(split.reach, reach);
    split.offset = offset;
    split.status = status;
    split.askedAt = now;
    split.quietSince = status === 'more' ? undefined : gave ? now : (split.quietSince ?? now);
    if (!isEnd(status)) return;
    if (status === 'endedForNow') this.#forNextRun.set(split.id, split);
    this.live.delete(split.id);
    this.#ended = further(
      this.#ended,
      split.reach.watermark === Infinity ? { ...split.reach, watermark: -Infinity } : split.reach,
    );
    this.#lastEndAt = now;
  }

  /** The source's own watermark. */
  watermark(now: number): Watermark {
    if (this.hasEnded) return ENDED;
    const timeOf = ({ watermark }: SplitTimes): number => (watermark === 'clock' ? now : watermark);
    const watermarks = [...this.live.values()].map(({ reach, status }) => ({
      time: timeOf(reach),
      idle: status === 'idle',
    }));
    if (this.#undiscovered !== undefined) return combine([...watermarks, { time: this.#undiscovered, idle: false }]);
    return combine([...watermarks, { time: timeOf(this.#ended), idle: true }]);
  }

  /** While splits are being read, those that have ended hold nothing back. Between splits, they stand for the source. */
  seenTimes(now: number): SeenTimes[] {
    this.#lastEndAt ??= now;
    const live = [...this.live.values()].map(({ reach, quietSince, askedAt, status }) => ({
      latest: reach.latest,
      // It may have had data since it was asked, so that time does not count as quiet.
      quietSince: quietSince === undefined ? undefined : quietSince + now - askedAt,
      idle: status === 'idle',
    }));
    return [...live, { latest: this.#ended.latest, quietSince: this.#lastEndAt, idle: live.length > 0 }];
  }

  /** After a drain, event time starts afresh. */
  save(drained: boolean): SavedSource {
    const splits = [...this.live.values(), ...this.#forNextRun.values()].map(({ id, split, offset, reach }) => ({
      id,
      split,
      offset,
      reach: drained ? UNREAD : reach,
    }));
    return { splits, ended: drained ? UNREAD : this.#ended, memory: this.memory };
  }

  #add({ id, split, offset }: SplitStart, reach: SplitTimes): void {
    this.live.set(id, {
      id,
      split,
      offset,
      reach,
      status: 'more',
      quietSince: undefined,
      askedAt: 0,
      dueAt: 0,
      pauseMs: 0,
    });
  }
}

function further(a: SplitTimes, b: SplitTimes): SplitTimes {
  const watermark =
    a.watermark === 'clock' || b.watermark === 'clock' ? b.watermark : Math.max(a.watermark, b.watermark);
  const length = Math.max(a.latest.length, b.latest.length);
  return {
    watermark,
    latest: Array.from({ length }, (_, at) => Math.max(a.latest[at] ?? -Infinity, b.latest[at] ?? -Infinity)),
  };
}
