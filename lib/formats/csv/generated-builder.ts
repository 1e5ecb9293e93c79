import { isoTime } from '../../schema/iso-time';
import type { CellReader } from './cell-readers';
import { cellCode } from './cell-templates';
import { cellText } from './cell-text';
import type { CsvSettings } from './options';
import { type Chunk, plainRowBuilder, type RowBuilder, type RowPlan, selected } from './row-builder';
import type { Dialect } from './scanner';
import { StringPool } from './string-pool';

/** V8 does not optimise a function much longer than this makes. */
const MAX_GENERATED_FIELDS = 1000;
const POWERS_OF_TEN = Float64Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));

/** The source of a row builder for these cells. Names enter it only as string literals, and marks as numbers. */
export function builderSource(
  readers: readonly CellReader[],
  plan: RowPlan,
  settings: CsvSettings,
  dialect: Dialect,
): string {
  const cells = readers.map(({ name, column, field }, id) => ({
    name,
    id,
    column,
    ...cellCode({ id, column, field, settings, dialect }),
  }));
  type Cells = readonly (typeof cells)[number][];
  const gated = plan.gate ? selected(cells, plan.gate) : [];
  const kept = selected(cells, plan.row);
  const values = (wanted: Cells): string => wanted.map(({ id, value }) => `const value${id} = ${value};`).join('\n');
  const literal = (wanted: Cells): string =>
    `{ ${wanted.map(({ name, id }) => `${key(name)}: value${id}`).join(', ')} }`;
  const checks = cells.map(({ id, column, check }) => {
    const load = `s = cells[first + ${column * 2}]; e = cells[first + ${column * 2 + 1}];`;
    return `let v${id};\n${check && `${load}\n${check}`}`;
  });
  const pooled = cells.filter(({ id, value }) => value.includes(`pool${id}`));
  return `'use strict';
    ${cells.map(({ id }) => `const read${id} = readers[${id}].read;`).join('\n')}
    ${pooled.map(({ id }) => `const pool${id} = new StringPool();`).join('\n')}
    return function buildRow(chunk, first, flags, passes) {
      const { bytes, text, cells } = chunk;
      let s = 0, e = 0;
      ${checks.join('\n')}
      ${values(gated)}
      ${plan.gate ? `if (!passes(${literal(gated)})) return undefined;` : ''}
      ${values(kept.filter((cell) => !gated.includes(cell)))}
      return ${literal(kept)};
    };`;
}

function key(name: string): string {
  // In a literal, a plain `__proto__` would set the prototype.
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

/** A builder made for these cells, or its plain twin where code cannot be generated. */
export function rowBuilder(
  readers: readonly CellReader[],
  plan: RowPlan,
  settings: CsvSettings,
  dialect: Dialect,
): RowBuilder {
  if (readers.length > MAX_GENERATED_FIELDS) return plainRowBuilder(readers, plan);
  const { quote } = dialect;
  const scope = {
    readers,
    separators: readers.map(({ field: { type } }) => (type.kind === 'array' ? type.separator : undefined)),
    decode({ bytes, text }: Chunk, start: number, end: number): string {
      for (let at = start; at < end; at++) {
        if (bytes[at] > 127 || bytes[at] === quote) return cellText(bytes, start, end, dialect);
      }
      return text.slice(start, end);
    },
    isoTime,
    StringPool,
    POWERS_OF_TEN,
  };
  try {
    const create = new Function(...Object.keys(scope), builderSource(readers, plan, settings, dialect));
    return (create as (...values: unknown[]) => RowBuilder)(...Object.values(scope));
  } catch (error) {
    if ((error as Error).name === 'EvalError') return plainRowBuilder(readers, plan);
    throw error;
  }
}
