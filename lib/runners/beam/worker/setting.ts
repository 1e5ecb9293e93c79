/** In Millrace's package. It takes its setting as JSON. */
export const HARNESS = 'dist/lib/runners/beam/worker/main.js';

export interface HarnessSetting {
  /** The engine's name for this worker, and its endpoints. */
  readonly id: string;
  readonly control: string;
  readonly logging?: string;
  /** The folder of the unpacked program, and an empty one. */
  readonly program: string;
  readonly scratch: string;
  /** A folder to remove at the end, since an engine may kill the process that made it. */
  readonly temporary?: string;
  /** The most tasks to run at once. */
  readonly slots: number;
}
