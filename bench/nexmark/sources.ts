import { defineSource, defineUnboundedSource, type ReadContext, type Source } from 'millrace';
import { eventAt, type Event, type Load } from './events';

/** Split `n` of `splits` has every `splits`th event from the `n`th, as the partitions of a topic might. */
async function emitRange(
  load: Load,
  splits: number,
  from: number,
  to: number,
  emit: ReadContext<Event>['emit'],
): Promise<number> {
  let index = from;
  for (; index < to; index += splits) {
    const wait = emit(eventAt(index, load));
    if (wait) await wait;
  }
  return index;
}

/** With `paced`, an event can be read only once the clock has reached its place in the stream. */
export function eventStream(load: Load, splits: number, paced: boolean): Source<Event> {
  return defineUnboundedSource<Event, null, number>({
    name: 'events',
    fixedSplits: true,
    split: () => Array.from({ length: splits }, (_, offset) => ({ id: String(offset), restriction: null, offset })),
    async read(_, from, { emit, limit }) {
      const arrived = paced ? Math.floor(((Date.now() - load.start) * load.perSecond) / 1000) : Infinity;
      const offset = await emitRange(
        load,
        splits,
        from,
        Math.min(load.events, arrived, from + limit.records * splits),
        emit,
      );
      return { offset, ended: offset >= load.events };
    },
  });
}

export function eventBatch(load: Load): Source<Event> {
  return defineSource<Event, [number, number]>({
    name: 'events',
    split: ({ desiredSplits }) =>
      Array.from({ length: desiredSplits }, (_, at) => {
        const [from, to] = [at, at + 1].map((cut) => Math.floor((cut * load.events) / desiredSplits));
        return { restriction: [from, to] as [number, number], bytes: (to - from) * 8 };
      }),
    read: async ([from, to], { emit }) => void (await emitRange(load, 1, from, to, emit)),
  });
}
