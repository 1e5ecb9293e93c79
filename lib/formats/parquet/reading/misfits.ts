import type { Fault } from '../../../base/fault';
import { printBase64 } from '../../../schema/json-print';
import { mismatch, quoted } from '../../../schema/mismatch';
import { type Binding, type Member } from './binding';
import { Misfit } from './conversion';
import type { Chunk } from './footer';

/** False if types and statistics prove that every value of a row group fits, so that it need not be read to tell. */
export function mayMisfit(binding: Binding, chunks: readonly Chunk[]): boolean {
  const refusesNulls = binding.column.isOptional && !binding.field.isNullable;
  if (binding.kind === 'leaf') {
    const { statistics } = chunks[binding.column.index].details;
    return (refusesNulls && statistics?.null_count !== 0n) || (binding.conversion.mayMisfit?.(statistics) ?? false);
  }
  // Lists and structs have no statistics of their own.
  if (refusesNulls) return true;
  if (binding.kind === 'list') return mayMisfit(binding.item, chunks);
  return binding.members.some(([, inner]) => mayMisfit(inner, chunks));
}

/** The fault for the first value in a row that does not fit, if there is one. */
export function findMisfit(members: readonly Member[], row: object): Fault | undefined {
  for (const [name, binding] of members) {
    const fault = findInValue(binding, (row as Record<string, unknown>)[name]);
    if (fault) return fault;
  }
  return undefined;
}

function findInValue(binding: Binding, value: unknown): Fault | undefined {
  if (value instanceof Misfit) {
    const shown = value.value === null ? 'null' : quoted(value.value);
    return mismatch(`Column ${binding.path}`, binding.field, shown, value.hint);
  }
  if (value === null || binding.kind === 'leaf') return undefined;
  if (binding.kind === 'struct') return findMisfit(binding.members, value as object);
  for (const item of value as unknown[]) {
    const fault = findInValue(binding.item, item);
    if (fault) return fault;
  }
  return undefined;
}

/** A row as JSON for its dead letter. What JSON has no form for is a string. */
export function printRow(row: object): string {
  return JSON.stringify(row, (_key, value: unknown) => {
    if (value instanceof Misfit) return value.value;
    if (value instanceof Uint8Array) return printBase64(value);
    return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
  });
}
