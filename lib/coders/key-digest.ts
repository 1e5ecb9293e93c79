import { ByteWriter } from './byte-writer';
import type { ClassCoder } from './coder';
import { seededHash } from './hash';
import { KeyEncoder } from './key-encoder';
import { perCoders } from './per-coders';

const scratch = new ByteWriter(4096);
const encoderFor = perCoders((coders) => new KeyEncoder(scratch, coders));

function encode(key: unknown, coders: readonly ClassCoder[]): void {
  scratch.reset();
  encoderFor(coders).write(key);
}

/** Two digests are equal exactly when their keys are. A digest is as long as the encoded key. */
export function keyDigest(key: unknown, coders: readonly ClassCoder[]): string {
  encode(key, coders);
  return scratch.chunk.bytes.latin1Slice(0, scratch.position);
}

/** A well-mixed unsigned 32-bit hash, the same for equal keys in every process. */
export function hashKey(key: unknown, seed: number, coders: readonly ClassCoder[]): number {
  encode(key, coders);
  return seededHash(scratch.chunk.view, 0, scratch.position, seed);
}
