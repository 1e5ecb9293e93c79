import { copyIfPossible } from '../coders/copy';
import { unboundedConnector, type SourceConnector } from '../plan/source';
import type { ReadOutcome, SourceWatcher, UnboundedConnector } from '../plan/unbounded-source';

/** One step of a test stream, with the watermark and the clock as it leaves them. */
export interface Scene<T> {
  readonly elements: readonly T[];
  readonly timestamp: number;
  readonly watermark: number;
  readonly clock: number;
}

/** Plays one scene in each round. The offset is the scene's index: a worker has the script from its own `build`. */
export function scriptSource<T>(scenes: readonly Scene<T>[]): SourceConnector<T> {
  const after = (at: number): ReadOutcome<number> => ({
    offset: at + 1,
    status: 'more',
    watermark: scenes[at].watermark,
  });
  const connector: UnboundedConnector<T, null, number, true, number> = {
    dictatesWatermark: scenes.at(-1)!.watermark > -Infinity,
    async watch({ memory: hasBegun }): Promise<SourceWatcher<null, number, true, number>> {
      let clock = scenes[0].clock;
      return {
        discover: async () => ({
          splits: hasBegun ? [] : [{ id: 'script', split: null, offset: 0 }],
          memory: true,
          complete: true,
        }),
        async fetch(_, at): Promise<{ payload: number } | ReadOutcome<number>> {
          // The end has a round of its own, so that the last scene does not close every window.
          if (at >= scenes.length) return { offset: at, status: 'ended', watermark: Infinity };
          ({ clock } = scenes[at]);
          return scenes[at].elements.length > 0 ? { payload: at } : after(at);
        },
        now: () => clock,
      };
    },
    open: () => ({
      async read({ stamp, emit }, _, at): Promise<ReadOutcome<number>> {
        stamp(scenes[at!].timestamp);
        for (const element of scenes[at!].elements) await emit(copyIfPossible(element, []) as T);
        return after(at!);
      },
    }),
  };
  return unboundedConnector({ label: 'testStream', address: 'testStream' }, connector);
}
