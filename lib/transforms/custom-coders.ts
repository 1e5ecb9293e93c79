import type { Coder } from '../coders/coder';
import { Arguments } from './arguments';
import { coded, type CollectionRef } from './collection-ref';

export function withCoder(input: CollectionRef, coder: unknown): void {
  coded(input, readCoder(new Arguments('withCoder'), coder));
}

export function readCoder(check: Arguments, coder: unknown): Coder<unknown> {
  const methods = check.record(coder, 'the coder', 'an object with encode and decode');
  check.syncCallback(methods.encode, "the coder's encode");
  check.syncCallback(methods.decode, "the coder's decode");
  return coder as Coder<unknown>;
}
