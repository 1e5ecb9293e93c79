import { builtInKind, className, Kind } from '../coders/kind';
import type { KeyWatcher } from './combine-fn';
import type { Metrics } from './context';
import type { StepId } from './nodes';

/** A type of key that a step which matches keys has met in one of its inputs. */
export type KeyTypeSeen = readonly [step: StepId, input: number, type: string];

/** What a context's metrics are inside the engine. The types travel to the driver with a task's measurements. */
export interface EngineMetrics extends Metrics {
  noteKeyType(seen: KeyTypeSeen): void;
}

const SAMPLED_KEYS = 256;
const MAX_DEPTH = 3;

export const KEY_TYPE_HINT = "Keys match only if their types do: 1, 1n and '1' differ. Convert one side's keys.";

/** Reports the types of the first keys in one input of a step. */
export class KeyTypeSampler implements KeyWatcher {
  left = SAMPLED_KEYS;
  readonly #report: (type: string) => void;

  constructor(step: StepId, input: number, metrics: Metrics) {
    this.#report = (type): void => (metrics as EngineMetrics).noteKeyType([step, input, type]);
  }

  see(key: unknown): void {
    this.left--;
    const type = typeOfKey(key);
    if (type !== undefined) this.#report(type);
  }
}

/** The type as TypeScript would write it. Undefined if a part is missing, since that says nothing of other keys. */
export function typeOfKey(key: unknown, depth = 0): string | undefined {
  if (key === null || key === undefined) return undefined;
  if (typeof key !== 'object') return typeof key;
  const kind = builtInKind(key);
  if (kind !== Kind.Array && kind !== Kind.Object && kind !== Kind.BareObject) return className(key);
  if (depth === MAX_DEPTH) return 'object';
  const names = kind === Kind.Array ? Object.keys(key) : Object.keys(key).sort();
  const types = names.map((name) => typeOfKey((key as Record<string, unknown>)[name], depth + 1));
  if (types.includes(undefined)) return undefined;
  if (kind === Kind.Array) return `[${types.join(', ')}]`;
  return `{ ${names.map((name, at) => `${name}: ${types[at]}`).join(', ')} }`;
}
