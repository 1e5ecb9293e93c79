const job = require('./fixtures/shapes.cjs');

test.each([false, true])('workers give what one process gives for a batch (streams: %p)', async (streams) => {
  const expected = await job.run({ streams: false }, { runner: 'direct' });
  const actual = await job.run({ streams }, { workers: 2 });
  for (const [name, lines] of Object.entries<string[]>(expected.outputs)) {
    expect(lines.length).toBeGreaterThan(20);
    expect([name, actual.outputs[name].toSorted()]).toEqual([name, lines.toSorted()]);
  }
});
