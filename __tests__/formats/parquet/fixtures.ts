import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { field, schema } from '../../../lib';
import { nativeImport } from '../../../lib/base/native-import';
import { parquetSettings } from '../../../lib/formats/parquet/options';
import { bindRow } from '../../../lib/formats/parquet/reading/binding';
import { readFooter } from '../../../lib/formats/parquet/reading/footer';
import { GroupReader } from '../../../lib/formats/parquet/reading/group-reader';
import { takeArena } from '../../../lib/formats/parquet/reading/kernels';
import type { BatchConsumer } from '../../../lib/plan/batches';
import { parquet } from '../../../lib/parquet';
import { outputsOf, run } from '../../transforms/run';

export const folder = mkdtempSync(join(tmpdir(), 'millrace-parquet-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

let count = 0;
export const newPath = (name = 'rows.parquet') => join(folder, `${count++}-${name}`);

export async function write(fields: any, rows: unknown[], options = {}, path = newPath()) {
  await run((p) => void p.create<any>(rows).write(parquet(path, { schema: schema(fields), ...options })));
  return path;
}

export const sourceOf = (path: string, fields?: any, options = {}) =>
  parquet(path, { schema: fields && schema(fields), ...options });

export async function read(path: string, fields?: any, options = {}): Promise<any[]> {
  return (await outputsOf((p) => ({ rows: p.read(sourceOf(path, fields, options)) }))).rows;
}

export function readWithLetters(path: string, fields?: any, options = {}) {
  return outputsOf((p) => {
    const letters = p.deadLetters();
    return { rows: p.read(sourceOf(path, fields, options), { deadLetters: letters }), letters };
  });
}

/** Gives a file's batches to a consumer. Returns the numbers of the bad rows, and how much it read besides the footer. */
export async function scan(path: string, fields: any, consumer: BatchConsumer) {
  const bytes = readFileSync(path);
  const result = { bad: [] as number[], bytesRead: 0 };
  const read = async (start: number, end: number) => ((result.bytesRead += end - start), bytes.subarray(start, end));
  const readInto = (target: Uint8Array, start: number) => void (result.bytesRead += bytes.copy(target, 0, start));
  const file = { name: path, size: bytes.length, read, readInto };
  const footer = await readFooter(file);
  result.bytesRead = 0;
  const members = bindRow(path, footer, parquetSettings(path, { schema: schema(fields) }));
  const output = { reject: () => void result.bad.push(reader.rowNumber!), checkIn: () => undefined };
  const reader: GroupReader = new GroupReader({ file, footer, arena: takeArena() }, members, consumer, output);
  for (const group of footer.groups) await reader.read(group, 0, group.rows);
  return result;
}

/** Values as text that tells apart what `toEqual` would not, and does not depend on their realm. */
export function spelled(value: any): unknown {
  if (value === null || typeof value !== 'object')
    return Object.is(value, -0) ? 'number -0' : `${typeof value} ${value}`;
  if (typeof value.getTime === 'function') return `Date ${value.getTime()}`;
  if (typeof value.toJSON === 'function' && !Buffer.isBuffer(value)) return `${value.constructor.name} ${value}`;
  if (typeof value.has === 'function') return ['Map', spelled([...value])];
  if (ArrayBuffer.isView(value)) return `bytes ${Buffer.from(value as Uint8Array).toString('hex')}`;
  return Array.isArray(value)
    ? Array.from(value, spelled)
    : Object.entries(value).map(([key, item]) => [key, spelled(item)]);
}

export const Id = { id: field.int32() };
export const ids = (length: number) => Array.from({ length }, (_, id) => ({ id }));

/** Another implementation of the format. */
export async function otherWriter(): Promise<any> {
  const modules = ['bytewriter', 'column', 'metadata', 'write'].map((name) =>
    nativeImport(`hyparquet-writer/src/${name}.js`),
  );
  return Object.assign({}, ...(await Promise.all(modules)));
}

interface Chunk {
  /** The places in `elements` from below the root down to the leaf. */
  path: number[];
  values: unknown[];
  definitionLevels?: number[];
  repetitionLevels?: number[];
  /** What to encode the values as, if not as the leaf. */
  as?: object;
}

/** A file in forms that we never write, from the elements of its schema and its levels. */
export async function craft(elements: any[], rows: number, chunks: Chunk[], change = (_footer: any) => {}) {
  const library = await otherWriter();
  const writer = new library.ByteWriter();
  writer.appendBytes(Buffer.from('PAR1'));
  const columns = chunks.map(({ path, values, definitionLevels = [], repetitionLevels = [], as }) => {
    const schemaPath = [{ name: 'root' }, ...path.map((index) => elements[index])];
    const leaf = schemaPath.at(-1);
    const element = { ...leaf, repetition_type: 'OPTIONAL', ...as };
    const maxDefinitionLevel = schemaPath.slice(1).filter((each) => each.repetition_type !== 'REQUIRED').length;
    const column: any = { element, schemaPath, codec: 'UNCOMPRESSED', compressors: {}, encoding: 'PLAIN' };
    const pageData = { values, definitionLevels, repetitionLevels, maxDefinitionLevel };
    const { chunk } = library.writeColumn({ writer, column, pageData });
    chunk.meta_data!.type = leaf.type;
    return chunk;
  });
  const row_groups = [{ columns, num_rows: BigInt(rows), total_byte_size: 0n }];
  const footer = { version: 1, schema: elements, num_rows: BigInt(rows), row_groups, metadata_length: 0 };
  change(footer);
  library.writeMetadata(writer, footer);
  const path = newPath();
  writeFileSync(path, Buffer.concat([writer.getBytes(), Buffer.from('PAR1')]));
  return path;
}
