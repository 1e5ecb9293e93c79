import { isExact } from '../schema/values/exact';
import { builtInKind, Kind, type Row } from './kind';
import { SeenObjects } from './seen-objects';

const POINTER = 8;
const OBJECT_HEADER = 24;
/** Of a larger collection, this many items are measured and stand for the rest. */
const SAMPLED_ITEMS = 32;
const MAX_DEPTH = 200;

const seen = new SeenObjects();

/** Roughly how much heap the value takes. It accepts anything, and cannot see the `#private` fields of an instance. */
export function estimateBytes(value: unknown): number {
  try {
    return measure(value, 0);
  } finally {
    seen.clear();
  }
}

function measure(value: unknown, depth: number): number {
  if (typeof value === 'string') return OBJECT_HEADER + Math.ceil(value.length * 1.5);
  if (typeof value === 'number') return (value | 0) === value ? 0 : 16;
  if (typeof value === 'bigint') return 32;
  if (isExact(value)) return 56;
  if (typeof value !== 'object' || value === null || depth > MAX_DEPTH || seen.visit(value) >= 0) return 0;
  if (Array.isArray(value)) {
    const step = Math.max(1, value.length / SAMPLED_ITEMS);
    let sampled = 0;
    for (let at = step - 1; at < value.length; at += step) sampled += measure(value[Math.floor(at)], depth + 1);
    return 48 + value.length * POINTER + Math.ceil(sampled * step);
  }
  const kind = value.constructor === Object ? Kind.Object : builtInKind(value);
  if (kind === Kind.Binary) return 200 + (value as ArrayBuffer).byteLength;
  if (kind === Kind.Date) return 112;
  if (kind === Kind.Map || kind === Kind.Set) return measureEntries(value as Set<unknown>, depth + 1);
  let bytes = OBJECT_HEADER;
  let count = 0;
  for (const name in value) {
    bytes += POINTER + measure((value as Row)[name], depth + 1);
    // An object with many names is a hash table, and owns them.
    if (++count > SAMPLED_ITEMS) bytes += 64 + name.length;
  }
  return bytes;
}

function measureEntries(collection: Set<unknown>, depth: number): number {
  let sampled = 0;
  let count = 0;
  for (const [key, item] of collection.entries()) {
    sampled += 40 + measure(key, depth) + (item === key ? 0 : measure(item, depth));
    if (++count === SAMPLED_ITEMS) break;
  }
  return 200 + Math.ceil((sampled * collection.size) / Math.max(1, count));
}
