import type { Bags } from './state-channel';
import type { Element } from './wire';

/** What one of Millrace's transforms does during one bundle. */
export interface Step {
  process(element: Element): Promise<void>;
  onTimer?(): Promise<void>;
  /** Comes after that of each step that feeds it. */
  finish?(): Promise<void>;
}

export interface StepContext {
  /** Stays the same until the engine starts the transform anew. */
  readonly instance: string;
  emit(output: string, key: string, value: Buffer): Promise<void>;
  bagsOf(key: string): Bags;
  setTimer(key: string, atMs: number): void;
}
