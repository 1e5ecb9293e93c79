import { inspect } from 'node:util';
import { primer } from '../../../lib/engine/operators/spread-priming';
import { Project, succeeded } from '../../package/project';

test('a primed value looks as it did, and none of its getters or traps is called', () => {
  const make = () => ['key', [{ a: 1, inner: { b: 2 } }, Object.freeze({ c: 3 })]];
  const prime = primer();
  const value = prime(prime(make()));
  expect(value).toStrictEqual(make());
  expect(inspect(value, { showHidden: true, depth: 9 })).toBe(inspect(make(), { showHidden: true, depth: 9 }));

  const touched = jest.fn();
  const proxy = new Proxy({}, new Proxy({}, { get: touched }));
  prime([Object.defineProperty({}, 'lazy', { get: touched, enumerable: true }), proxy]);
  expect(touched).not.toHaveBeenCalled();
});

test('rows that a step makes by spreading share a hidden class, before a shuffle and after', async () => {
  const project = new Project({
    'job.cjs': `
      const sharing = (rows) => {
        let last = {};
        return rows.sum((row) => { const same = %HaveSameMap(row, last); last = row; return Number(same); });
      };
      require('millrace').pipeline((p) => {
        const rows = p.impulse().flatMap(() => Array.from({ length: 2000 }, (_, id) => ({ id })));
        const groups = rows.keyBy((row) => row.id).groupByKey();
        return {
          before: sharing(rows.map((row) => ({ ...row, more: 1 }))),
          after: sharing(groups.parDo(function* ([, values]) { for (const row of values) yield { ...row, more: 1 }; })),
        };
      }).run({}, { runner: 'direct' }).then(({ outputs }) => console.log(outputs.before[0], outputs.after[0]));`,
  });
  const { stdout } = succeeded(await project.link().node('--allow-natives-syntax', 'job.cjs'));
  expect(stdout.split(' ').map((count) => Number(count) > 1900)).toEqual([true, true]);
});
