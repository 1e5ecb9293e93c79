import type { ClassCoder, Coder } from '../coders/coder';
import { copyValue } from '../coders/copy';
import type { ValueCoder } from './derived-coders';

export type Copy = (value: unknown, key?: unknown) => unknown;

/** For a value that goes into several outputs, so that a step which changes one does not change the next. */
export function copier(classCoders: readonly ClassCoder[], coder?: ValueCoder): Copy {
  const copy = copyValue;
  if (coder) return (value, key) => coder.decode(copy(coder.encode(value, key), classCoders));
  return (value) => (typeof value === 'object' && value !== null ? copy(value, classCoders) : value);
}

/** For a value that may never cross a shuffle. If it does, that step reports what is wrong with it. */
export function copyIfPossible(value: unknown, classCoders: readonly ClassCoder[], coder?: Coder<unknown>): unknown {
  try {
    return coder ? coder.decode(copyValue(coder.encode(value), classCoders)) : copyValue(value, classCoders);
  } catch {
    return value;
  }
}
