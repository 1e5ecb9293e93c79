const { combiners, fixedWindows, pipeline, state, text, timer } = require('millrace');
const { events, money, oddValues, show } = require('./events');

const remember = {
  state: { last: state.value(), bag: state.bag(), map: state.map(), mean: state.combining(combiners.mean()) },
  timers: { quiet: timer.eventTime(), clock: timer.processingTime() },
  *process([user, event], { state, timers }) {
    yield ['process', user, state.last.get(), state.bag.size, state.map.get(event.amount % 2), timers.quiet.time];
    state.last.set(oddValues(Math.abs(Math.round(event.amount))));
    state.bag.add(event.amount);
    state.map.set(event.amount % 2, event);
    state.mean.add(event.amount);
    timers.quiet.setAfter('40s');
    if (user === 'cy' && state.bag.size === 1) timers.clock.setAfter('36500d');
  },
  onTimer: {
    quiet: ({ key, state, timestamp }) => [['quiet', key, timestamp, [...state.bag]]],
    clock: ({ key, timestamp }) => [['clock', key, timestamp]],
  },
  onExpiry: ({ key, state }) => [['expiry', key, state.mean.get(), [...state.map].map(show).sort()]],
};

module.exports = pipeline({ coders: [money] }, (p) => {
  const failed = p.deadLetters();
  const check = (event, { metrics }) => {
    metrics.counter('events').inc();
    if (event.amount < 0) throw new RangeError('negative');
  };
  const byUser = p
    .read(events)
    .tap(check, { deadLetters: failed })
    .named('check')
    .keyBy((event) => event.user);
  failed.map((letter) => show(letter.element)).write(text('out/failed.txt'));
  byUser.stateful(remember).named('global').map(show).write(text('out/global.txt'));
  byUser.window(fixedWindows('1m')).stateful(remember).named('minutes').map(show).write(text('out/minutes.txt'));
});
