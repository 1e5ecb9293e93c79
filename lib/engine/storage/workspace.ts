import type { ClassCoder } from '../../coders/coder';

/** What a task gives the parts that hold data for it. */
export interface Workspace {
  readonly coders: readonly ClassCoder[];
  /** The memory that one writer, reader, sorter or view may use. */
  readonly budgetBytes: number;
  /** A fresh path for a spill file. */
  tempPath(): string;
  /** Hears of what did not fit in memory. */
  readonly spilled?: (bytes: number) => void;
}
