import { call } from '../../../lib/fs/systems/gcs/client';

test('a damaged key file is not quoted', async () => {
  const message = await call(async () => JSON.parse('{"private_key": hunter-two}')).catch((error) => error.message);
  expect(message).toBe('the key file, or an answer, is not valid JSON');
});

test.each([
  [503, 2],
  [400, 1],
])('a call for a token that is answered with %i is made %i times', async (status, expected) => {
  let calls = 0;
  await call(async () => {
    if (++calls === 1) throw Object.assign(new Error('No token.'), { status, code: String(status) });
  }).catch(() => {});
  expect(calls).toBe(expected);
});
