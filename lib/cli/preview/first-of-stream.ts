import type {
  Discovery,
  OffsetReader,
  ReadLimit,
  ReadOutcome,
  SourceWatcher,
  UnboundedConnector,
} from '../../plan/unbounded-source';
import { withinQuota, type Quota } from './first-records';

/** How long a stream may be silent before its first record, and after any other. */
const FIRST_WAIT_MS = 10_000;
const NEXT_WAIT_MS = 2000;

/**
 * The same unbounded source, which ends at the quota or when it falls silent. It is never acknowledged, so a real run
 * still gets these records. It stays a stream, with its own timestamps and watermarks.
 */
export function firstOfStream(source: UnboundedConnector<unknown>, quota: Quota): UnboundedConnector<unknown> {
  let silentSince: number | undefined;
  let isSilent = false;
  /** The splits whose last read stopped at its limit. */
  const behind = new Set<string>();
  // Judged only when a look has found nothing, so that slow steps do not pass for a silent source.
  const foundNothing = (): void => {
    if (behind.size > 0) return;
    silentSince ??= performance.now();
    isSilent ||= performance.now() - silentSince > (quota.taken === 0 ? FIRST_WAIT_MS : NEXT_WAIT_MS);
  };
  const heard = <Outcome extends ReadOutcome | { payload: unknown }>(split: unknown, outcome: Outcome): Outcome => {
    if ('status' in outcome) behind[outcome.status === 'more' ? 'add' : 'delete'](JSON.stringify(split));
    if ('status' in outcome && (outcome.status === 'caughtUp' || outcome.status === 'idle')) foundNothing();
    return outcome;
  };
  const isOver = (): boolean => isSilent || quota.taken === quota.limit;
  const within = (limit: ReadLimit): ReadLimit => ({
    ...limit,
    records: Math.min(limit.records, quota.limit - quota.taken),
  });
  const cutAt = (offset: unknown): ReadOutcome => {
    quota.isCut = true;
    return { offset, status: 'ended' };
  };

  return {
    pollMs: source.pollMs,
    dictatesWatermark: source.dictatesWatermark,
    async watch(context): Promise<SourceWatcher> {
      const watcher = await source.watch(context);
      const fetch = watcher.fetch?.bind(watcher);
      return {
        async discover(): Promise<Discovery> {
          quota.isCut ||= isOver();
          if (isOver()) return { splits: [], complete: true };
          const discovery = await watcher.discover();
          if (discovery.splits.length === 0) foundNothing();
          return discovery;
        },
        fetch:
          fetch &&
          (async (split, offset, limit): ReturnType<typeof fetch> =>
            isOver() ? cutAt(offset) : heard(split, await fetch(split, offset, within(limit)))),
        close: watcher.close?.bind(watcher),
        now: watcher.now?.bind(watcher),
      };
    },
    async open(split, start, context): Promise<OffsetReader<unknown>> {
      if (isOver()) return { read: async () => cutAt(start) };
      const reader = await source.open(split, start, context);
      let offset = start;
      return {
        async read(output, limit, payload): Promise<ReadOutcome> {
          if (isOver()) return cutAt(offset);
          const before = quota.taken;
          // A reader may go past its limit.
          const outcome = await reader.read(withinQuota(output, quota), within(limit), payload);
          offset = outcome.offset;
          if (quota.taken > before) silentSince = undefined;
          return heard(split, outcome);
        },
        mark: reader.mark?.bind(reader),
        close: reader.close?.bind(reader),
      };
    },
  };
}
