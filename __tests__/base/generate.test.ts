import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { generate, propertyKey } from '../../lib/base/generate';

function outputsOf(flags: string[], settings: object): Record<string, unknown[]> {
  const args = [
    ...flags,
    join(__dirname, 'fixtures/many-steps.cjs'),
    JSON.stringify({ runner: 'direct', ...settings }),
  ];
  return JSON.parse(execFileSync(process.execPath, args, { encoding: 'utf8' }));
}

test('a job gives the same outputs where generating code is forbidden, and with the optimiser off', () => {
  const expected = outputsOf([], {});
  expect(expected.counts).toContainEqual(['word', 299]);
  expect(outputsOf(['--disallow-code-generation-from-strings'], {})).toEqual(expected);
  expect(outputsOf([], { optimize: false })).toEqual(expected);
});

test.each(['plain', '__proto__', '"}); //', '\u2028'])('the name %j enters a template as data', (name) => {
  const made = generate<object>(`({ ${propertyKey(name)}: value })`, { value: 1 })!;
  expect(Object.entries(made)).toEqual([[name, 1]]);
});
