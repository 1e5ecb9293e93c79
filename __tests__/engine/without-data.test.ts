import { readFileSync } from 'node:fs';
import { messageWithoutData } from '../../lib/engine/without-data';

const row: any = { name: 'Ada Lovelace', card: 4111, de: 'de', lines: 'one\n    at two:1:1', marks: '$%' };

function raise(error: Error): never {
  throw error;
}

class Declined extends Error {
  constructor(card: number) {
    super(`Declined ${card}`);
  }
}

test.each<[string, () => unknown]>([
  ['Nothing to do', () => raise(new Error('Nothing to do'))],
  ['Card … of … was refused.', () => raise(new Error(`Card ${row.card} of ${row.name} was refused.`))],
  ['Bad: … (…)', () => raise(new RangeError('Bad: ' + row.lines + ' (' + row.marks + ')'))],
  ['…', () => raise(new Error(JSON.stringify(row)))],
  ['…', () => raise(new Declined(row.card))],
  ["Cannot read properties of undefined (reading 'city')", () => row.address.city],
  ["Cannot read properties of undefined (reading '…", () => row.address[row.name]],
  ['row.total is not a function', () => row.total()],
  ['Cannot convert … to a BigInt', () => BigInt(row.name)],
  ['Unexpected token … is not valid JSON', () => JSON.parse(row.name)],
  ['ENOENT… open …', () => readFileSync(row.name)],
])('leaves %s', (expected, fail) => {
  let error!: Error;
  try {
    fail();
  } catch (thrown) {
    error = thrown as Error;
  }
  expect(messageWithoutData(error)).toBe(expected);
});
