import { inspect } from 'node:util';
import { option, pipeline } from '../../lib';

const failureOf = (fail: (token: string) => unknown) =>
  pipeline({ options: { token: option.secret() } }, (_, { token }) => void fail(token))
    .run({ token: 'open sesame' }, { runner: 'direct' })
    .catch((error) => error);

function raise(thrown: unknown): never {
  throw thrown;
}

test.each<[string, (token: string) => unknown, string]>([
  ['its message', (token) => raise(new RangeError(`Bad ${token}`)), 'RangeError: Bad [secret]'],
  ['a property', (token) => new URL(token), 'Invalid URL'],
  ['its cause', (token) => raise(new Error('Refused', { cause: { token } })), 'Refused'],
  ['a thrown string', (token) => raise(`Bad ${token}`), 'Bad [secret]'],
])('an error from build does not show a secret in %s', async (_, fail, message) => {
  const error = await failureOf(fail);
  expect(String(error)).toContain(message);
  expect(inspect(error, { depth: 8 })).not.toContain('sesame');
});

test('an error from build that holds no secret is thrown as it is', async () => {
  const error = new RangeError('Too late');
  expect(await failureOf(() => raise(error))).toBe(error);
});
