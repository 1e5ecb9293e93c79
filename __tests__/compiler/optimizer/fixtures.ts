import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { csv, field, schema } from '../../../lib';

const Sale = schema({
  id: field.int32(),
  shop: field.string(),
  price: field.double().nullable(),
  day: field.datetime(),
  tags: field.array(field.string(), { separator: '|' }),
  stock: field.int32(),
  note: field.string(),
});

export function saleLine(id, stock: number | string = id * 3) {
  return [
    id,
    'abc'[id % 3],
    id % 5 === 4 ? '' : id * 1.5,
    `2020-01-1${id % 10}`,
    `t${id % 2}|u`,
    stock,
    `note ${id}`,
  ].join();
}

/** Gives a function that writes sales to a file, in a folder that goes when the tests end. */
export function salesFiles() {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-optimizer-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (name, lines) => {
    const path = join(folder, name);
    writeFileSync(path, ['id,shop,price,day,tags,stock,note', ...lines, ''].join('\n'));
    return () => csv(path, { schema: Sale });
  };
}
