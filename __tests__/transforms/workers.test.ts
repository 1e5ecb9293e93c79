const job = require('./fixtures/whole-collections.cjs');

test('ordered results, ties and samples are the same on three workers as in one process', async () => {
  const direct = await job.run({}, { runner: 'direct' });
  const local = await job.run({}, { workers: 3 });
  for (const [name, elements] of Object.entries<unknown[]>(direct.outputs)) {
    expect(elements.length).toBeGreaterThan(0);
    expect(`${name}: ${JSON.stringify(local.outputs[name])}`).toBe(`${name}: ${JSON.stringify(elements)}`);
  }
});

test('a worker that creates other items is noticed', async () => {
  await expect(job.run({ unstable: true }, { workers: 1 })).rejects.toMatchObject({ name: 'PipelineError' });
});
