import { createPool } from 'millrace';
import { readers } from './readers';

test('splits are spread over the workers, and each stays with its own', async () => {
  const pool = createPool({ workers: 2 });
  // The first run may start before both workers have.
  await readers.run({}, { pool });
  const { reads } = (await readers.run({}, { pool }).finally(() => pool.close())).outputs;
  expect(reads).toHaveLength(40);
  expect(new Set(reads.map(({ pid }) => pid)).size).toBe(2);
  expect(new Set(reads.map(({ split, pid }) => `${split} ${pid}`)).size).toBe(4);
});
