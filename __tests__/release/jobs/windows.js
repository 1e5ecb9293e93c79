const m = require('millrace');
const { events, show } = require('./events');

const NEVER = '36500d';
const late = { allowedLateness: '1m' };
const WINDOWS = {
  fixed: [m.fixedWindows('1m'), late],
  offset: [m.fixedWindows('1m', { offset: '20s' })],
  sliding: [m.slidingWindows('1m', '30s')],
  sessions: [m.sessionWindows('35s'), late],
  calendar: [m.calendarWindows('day', { timeZone: 'Europe/Berlin' })],
  counted: [m.globalWindow(), { trigger: m.afterCount(3) }],
  early: [
    m.fixedWindows('1m'),
    { trigger: m.afterWatermark({ early: m.afterCount(1) }), panes: 'accumulating', ...late },
  ],
  any: [m.fixedWindows('5m'), { trigger: m.afterAny(m.afterCount(4), m.afterProcessingTime(NEVER)) }],
};

module.exports = m.pipeline((p) => {
  const amounts = p.read(events).map(({ user, amount }) => [user, amount]);
  const write = (name, results) =>
    results
      .map((result, { window, pane }) => show([result, window.start, window.end, pane.timing, pane.index]))
      .write(m.text(`out/${name}.txt`));
  const sorted = (values) => [...values].sort((a, b) => a - b);

  for (const [name, [windows, options]] of Object.entries(WINDOWS)) {
    const windowed = amounts.window(windows, options);
    write(`${name}-sums`, windowed.combineByKey(m.combiners.sum()).named(`${name} sums`));
    write(`${name}-groups`, windowed.groupByKey().named(`${name} groups`).mapValues(sorted));
  }

  const minutes = amounts.window(m.fixedWindows('1m'));
  const large = minutes.filter(([, amount]) => amount > 10);
  write('join', minutes.join(large));
  write('left-join', minutes.leftJoin(large));
  write('distinct', minutes.keys().distinct());
  write('order', minutes.values().sortBy());
  write(
    'side-input',
    minutes.map((pair, { sides }) => [pair, sides.total], { sides: { total: minutes.values().sum().asSingleton() } }),
  );
});
