import { existsSync } from 'node:fs';
import { coder, jsonl, option, pipeline, text } from '../../lib';
import { assertSameElements, assertThat, runJob, runTransform, testPipeline } from '../../lib/testing';
import { Project } from '../package/project';

class Secretive {
  readonly #n: number;
  constructor(n: number) {
    this.#n = n;
  }
  n() {
    return this.#n;
  }
}

describe('assertSameElements', () => {
  test('ignores order and compares by value', () => {
    expect(() => assertSameElements([{ a: 1, b: [2n] }, NaN], new Set([NaN, { b: [2n], a: 1 }]))).not.toThrow();
  });

  test('lists what is missing and what is unexpected, with repeats', () => {
    expect(() => assertSameElements<unknown>([1, 1, 1, { a: '1' }], [1, { a: 1 }])).toThrow(
      "The elements differ: expected 2, got 4.\nMissing:\n  { a: 1 }\nUnexpected:\n  1 (2 times)\n  { a: '1' }",
    );
    expect(() => assertSameElements([], Array(25).keys())).toThrow('  9\n  and 15 more');
  });

  test('compares instances by their fields, or through a coder', () => {
    class Point {
      constructor(readonly x: number) {}
    }
    expect(() => assertSameElements([new Point(1), new Point(2)], [new Point(2), new Point(1)])).not.toThrow();
    expect(() => assertSameElements([new Point(1)], [new Point(2)])).toThrow('Point { x: 2 }');
    const coders = [coder(Secretive, { encode: (s) => s.n(), decode: (n) => new Secretive(n) })];
    expect(() => assertSameElements([new Secretive(1)], [new Secretive(2)], { coders })).toThrow('differ');
  });
});

describe('runTransform', () => {
  test('gives the elements, with groups as arrays', async () => {
    expect(await runTransform([['a', 1]], (pairs, p) => pairs.coGroup(p.create([['a', 2]])))).toEqual([
      ['a', [[1], [2]]],
    ]);
  });

  test('refuses a transform that returns no collection', async () => {
    await expect(runTransform([1], (() => {}) as any)).rejects.toThrow(
      'what the transform returns must be a collection',
    );
  });
});

describe('assertThat', () => {
  test('passes when its checks hold', async () => {
    const check = jest.fn();
    await testPipeline((p) => {
      assertThat(
        p
          .create([1, 2])
          .keyBy(() => 'k')
          .groupByKey(),
      ).hasElements([['k', [1, 2]]]);
      assertThat(p.create([])).isEmpty().satisfies(check);
    });
    expect(check.mock.calls).toEqual([[[]]]);
  });

  test.each<[string, (assertion: any) => unknown, string]>([
    ['an empty collection lacks an element', (a) => a.hasElements([1]), 'Missing:\n  1'],
    ['a check returns false', (a) => a.satisfies(async () => false), 'The check returned false'],
    ['a later check throws', (a) => a.isEmpty().satisfies(() => expect(1).toBe(2)), 'Expected'],
    ['no check is made', (a) => a.isEmpty, 'Nothing was asserted'],
  ])('fails with its line when %s', async (_, assert, message) => {
    const error = await testPipeline((p) => void assert(assertThat(p.create([1]).filter(() => false)))).catch((e) => e);
    expect(error.message).toContain(message);
    expect(error.location).toMatch(/^testing\.test\.ts:\d+$/);
  });

  test('one that could never run is a failure', async () => {
    const inCallback = testPipeline((p) => {
      const none = p.create([]);
      none.tap(() => assertThat(none).isEmpty());
    });
    await expect(inCallback).rejects.toThrow('no assertThat step');
    let assertion: any;
    await testPipeline((p) => void (assertion = assertThat(p.create([])).isEmpty()));
    expect(() => assertion.hasElements([1])).toThrow('would never be made');
  });
});

describe('runJob', () => {
  const job = pipeline({ options: { input: option.string(), output: option.string() } }, (p, { input, output }) => {
    const words = p.read(text(input));
    words
      .keyBy((word) => word[0])
      .groupByKey()
      .write(jsonl(output));
    return { count: words.count() };
  });

  test('swaps sources and sinks, and touches no file', async () => {
    const output = new Project().path('out.jsonl');
    const result = await runJob(job, { input: 'in', output }, { sources: { in: ['ab', 'ac'] }, sinks: [output] });
    expect(result).toMatchObject({ written: { [output]: [['a', ['ab', 'ac']]] }, outputs: { count: [2] }, files: [] });
    expect(existsSync(output)).toBe(false);
  });

  test('reads a source that is not swapped, and reports a sink that got nothing', async () => {
    const input = new Project({ 'in.txt': '' }).path('in.txt');
    expect((await runJob(job, { input, output: 'out' }, { sinks: ['out'] })).written).toEqual({ out: [] });
  });

  test.each([
    [{ sources: { typo: [] }, sinks: ['out'] }, 'no source "typo" to swap. It reads "in"'],
    [{ sinks: ['out', 'typo'] }, 'no sink "typo" to swap. It writes "out"'],
    [{ sources: { in: [] } }, 'would really write "out"'],
  ])('refuses %j', async (swaps: any, message) => {
    await expect(runJob(job, { input: 'in', output: 'out' }, swaps)).rejects.toThrow(message);
  });
});
