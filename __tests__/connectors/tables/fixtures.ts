import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { csv, jsonl, schema, type RunSettings } from '../../../lib';
import { parquet } from '../../../lib/parquet';
import { outputsOf, run } from '../../transforms/run';

const root = mkdtempSync(join(tmpdir(), 'millrace-tables-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

export const FORMATS: [string, any][] = Object.entries({ csv, jsonl, parquet });

export function folderWith(files: Record<string, string | Buffer> = {}): string {
  const folder = mkdtempSync(join(root, 'table-'));
  for (const [name, content] of Object.entries(files)) put(join(folder, name), content);
  return folder;
}

export function put(path: string, content: string | Buffer): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
}

export function write(format: any, path: string, fields: any, rows: unknown[], options = {}, settings?: RunSettings) {
  return run(
    (p) => void p.create<any>(rows).write(format(path, { schema: fields && schema(fields), ...options })),
    settings,
  );
}

export async function read(format: any, path: string | string[], fields?: any, options = {}): Promise<any[]> {
  return (await outputsOf((p) => ({ rows: p.read(format(path, { schema: fields && schema(fields), ...options })) })))
    .rows;
}

/** Every file below a folder, hidden ones too, with its bytes. */
export function contents(folder: string): Record<string, Buffer> {
  const names = (readdirSync(folder, { recursive: true }) as string[]).sort();
  const files = names.filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name))]));
}

export const byId = (rows: readonly any[]) => [...rows].sort((a, b) => Number(a.id) - Number(b.id));
