import { pipeline } from '../../lib';

const seen: unknown[] = [];

// From text, so that no transpiler or formatter changes the forms under test.
const generator = (source: string) => new Function('seen', `return ${source}`)(seen);

test.each([
  ['function* ([k, [as, bs]]) { for (const a of as) for (const b of bs) yield [k, a, b]; }', 'input 1 or 2'],
  [
    'function* ([, [as, bs]], context) { for (const b of bs) { for (const a of as) { seen.push(a); yield b; } } }',
    'input 1 or 2',
  ],
  ['function* ([, [as, bs]]) { for (const a of as) { seen.push(a); for (const b of bs) yield b; } }', 'input 1\n'],
  ['function* ([, [, bs]]) { for (const b of bs) yield b; }', 'input 2\n'],
  ['function* ([, [as, bs]]) { for (const [a] of as) for (const b of bs) yield a; }', 'not applied'],
  ['function* ([, [as, bs]]) { for (const bs of as) for (const b of bs) yield b; }', 'not applied'],
  ['function* ([k, [as]]) { for (const a of as) yield a; yield k; }', 'not applied'],
  ['function* ([k, [as]]) { seen.push(k); for (const a of as) yield a; }', 'not applied'],
  ['function* ([k, [as]], c, d = seen.push(k)) { for (const a of as) yield a; }', 'not applied'],
  ['function* ([, [as, bs, cs]]) { for (const a of as) for (const c of cs) yield c; }', 'not applied'],
  ['function* ([, [as]]) { for (const s of seen.slice(0, 0)) for (const a of as) yield a; }', 'not applied'],
  ['([, [as, bs]]) => [[...as].length + [...bs].length]', 'not applied'],
])('%s gives the same with the rewrite on and off', async (source, explained) => {
  const job = pipeline((p) => {
    const left = p.create<[number, string]>([
      [1, 'only left'],
      [2, 'x'],
      [2, 'y'],
    ]);
    const right = p.create<[number, string]>([
      [2, 'z'],
      [3, 'only right'],
    ]);
    return { rows: left.coGroup(right).parDo(generator(source)) };
  });
  const outcome = async (optimize: boolean) => {
    const run = job.run({}, { runner: 'direct', optimize });
    const result = await run.then(
      ({ outputs }) => outputs.rows.sort(),
      (error) => error.cause.message,
    );
    return { result, seen: seen.splice(0).sort() };
  };
  expect(job.explain()).toMatch(new RegExp(`skip-unmatched.*${explained}`));
  expect(await outcome(true)).toEqual(await outcome(false));
});
