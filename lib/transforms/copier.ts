import type { ClassCoder } from '../coders/coder';
import { copyValue } from '../coders/copy';
import type { ValueCoder } from './derived-coders';

export type Copy = (value: unknown, key?: unknown) => unknown;

/** For a value that goes into several outputs, so that a step which changes one does not change the next. */
export function copier(classCoders: readonly ClassCoder[], coder?: ValueCoder): Copy {
  const copy = copyValue;
  if (coder) return (value, key) => coder.decode(copy(coder.encode(value, key), classCoders));
  return (value) => (typeof value === 'object' && value !== null ? copy(value, classCoders) : value);
}
