import type { ByteWriter } from '../../coders/byte-writer';
import { hashBytes, scramble } from '../../coders/hash';
import type { KeyRange } from './run';

// A Bloom filter, which spares most look-ups of an absent key the reading of a leaf.
const BITS_PER_KEY = 10;
const PROBES = 4;

export function hashOf({ chunk, keyStart, keyEnd }: KeyRange): number {
  return scramble(hashBytes(chunk.view, keyStart, keyEnd));
}

export function writeFilter(out: ByteWriter, hashes: readonly number[]): void {
  const length = Math.ceil((hashes.length * BITS_PER_KEY) / 8);
  const { bytes } = out.reserve(length);
  const start = out.position;
  bytes.fill(0, start, (out.position += length));
  for (const hash of hashes) {
    for (let probe = 0; probe < PROBES; probe++) {
      const bit = bitOf(hash, probe, length);
      bytes[start + (bit >> 3)] |= 1 << (bit & 7);
    }
  }
}

export function mayHold(bytes: Uint8Array, start: number, end: number, hash: number): boolean {
  for (let probe = 0; probe < PROBES; probe++) {
    const bit = bitOf(hash, probe, end - start);
    if ((bytes[start + (bit >> 3)] & (1 << (bit & 7))) === 0) return false;
  }
  return true;
}

function bitOf(hash: number, probe: number, length: number): number {
  return ((((hash & 0xffff) + probe * (hash >>> 16)) & 0xffff) * length) >> 13;
}
