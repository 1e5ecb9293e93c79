import { expectTypeOf } from 'expect-type';
import {
  afterCount,
  afterWatermark,
  calendarWindows,
  combiners,
  fixedWindows,
  output,
  state,
  timer,
  type BagState,
  type DeadLetters,
  type PCollection,
  type SideInput,
} from 'millrace';

interface Click {
  user: string;
  time: Date;
}
declare const clicks: PCollection<Click>;
declare const pairs: PCollection<[string, number]>;
declare const rate: SideInput<number>;
declare const pairLetters: DeadLetters<[string, number]>;
declare function elementOf<T>(collection: PCollection<T>): T;

const windowed = clicks.withTimestamps((click) => click.time).window(fixedWindows('1m'));
expectTypeOf(elementOf(windowed)).toEqualTypeOf<Click>();
expectTypeOf(elementOf(windowed.named('minutes').tooLate())).toEqualTypeOf<Click>();
expectTypeOf(elementOf(windowed.keyBy((click) => click.user).countByKey())).toEqualTypeOf<[string, number]>();
expectTypeOf(
  elementOf(clicks.map((_, { timestamp, window, pane }) => [timestamp, window.end, pane.timing])),
).toEqualTypeOf<[number, number, 'early' | 'onTime' | 'late']>();

// @ts-expect-error text is no time
clicks.withTimestamps((click) => click.user);
// @ts-expect-error a duration is not windows
clicks.window('1m');
// @ts-expect-error no such mode
clicks.window(fixedWindows('1m'), { panes: 'replacing' });
// @ts-expect-error only what window returns has late elements
clicks.tooLate();
// @ts-expect-error the watermark cannot be early
afterWatermark({ early: afterWatermark(), late: afterCount(1) });
// @ts-expect-error no such unit
calendarWindows('hour');

const results = pairs.stateful(
  {
    state: {
      last: state.value<Date>(),
      all: state.bag<number>(),
      seen: state.map<string, boolean>(),
      mean: state.combining(combiners.mean()),
      longest: state.combining((a: string, b: string) => (a.length < b.length ? b : a)),
    },
    timers: { flush: timer.eventTime(), idle: timer.processingTime() },
    *process([key, value], { state, timers, sides }) {
      expectTypeOf(state.last.get()).toEqualTypeOf<Date | undefined>();
      expectTypeOf(state.all).toEqualTypeOf<BagState<number>>();
      expectTypeOf([...state.seen]).toEqualTypeOf<[string, boolean][]>();
      expectTypeOf(state.mean.get()).toEqualTypeOf<number | undefined>();
      expectTypeOf(state.longest.get()).toEqualTypeOf<string | undefined>();
      state.mean.add(value);
      // @ts-expect-error the mean takes numbers
      state.mean.add(key);
      // @ts-expect-error not declared
      state.other;
      // @ts-expect-error not declared
      timers.other;
      timers.flush.setAfter('1m');
      yield [key, value * sides.rate];
    },
    onTimer: {
      *flush({ key, state }) {
        yield [key, state.all.size];
      },
      idle: ({ state }) => state.all.clear(),
    },
  },
  { sides: { rate } },
);
expectTypeOf(elementOf(results)).toEqualTypeOf<[string, number]>();

const fromTimers = pairs.stateful({
  timers: { due: timer.eventTime() },
  process(_, { timers }) {
    timers.due.setAfter(5);
  },
  onTimer: { due: async ({ key }) => [{ key }] },
  *onExpiry({ window }) {
    yield window.end;
  },
});
expectTypeOf(elementOf(fromTimers)).toEqualTypeOf<{ key: string } | number>();

const routed = pairs.stateful({
  outputs: { fresh: output<number>(), tags: output<string>() },
  state: { seen: state.set<number>({ ttl: '1h' }), log: state.orderedList<Date>() },
  timers: { due: timer.eventTime() },
  timeSorted: true,
  process([key, value], { state, timers, emit }) {
    expectTypeOf([...state.seen]).toEqualTypeOf<number[]>();
    expectTypeOf([...state.log.range(0, 1)][0][1]).toEqualTypeOf<Date>();
    timers.due.tagged(key).setAfter(0, { alignTo: '1m', timestamp: 0 });
    // @ts-expect-error the output takes numbers
    emit.fresh(key);
    if (state.seen.add(value)) emit.fresh(value);
  },
  onTimer: { due: ({ tag, emit }) => emit.tags(tag) },
});
expectTypeOf(elementOf(routed.fresh)).toEqualTypeOf<number>();
expectTypeOf(elementOf(routed.tags)).toEqualTypeOf<string>();

// @ts-expect-error state is for pairs
clicks.stateful({ process() {} });
// @ts-expect-error a string would be taken apart
pairs.stateful({ process: ([key]) => key });
// @ts-expect-error a timer has no callback
pairs.stateful({ timers: { a: timer.eventTime(), b: timer.eventTime() }, process() {}, onTimer: { a() {} } });
// @ts-expect-error none has
pairs.stateful({ timers: { a: timer.eventTime() }, process() {} });

pairs.stateful({ process() {} }, { deadLetters: pairLetters });
// @ts-expect-error a timer that fails is a dead letter too
pairs.stateful({ timers: { a: timer.eventTime() }, process() {}, onTimer: { a() {} } }, { deadLetters: pairLetters });
