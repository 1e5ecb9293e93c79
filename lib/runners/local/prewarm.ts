import { defaultWorkerCount } from '../capacity';
import type { Envelope, ToWorker } from './protocol';
import { spawnSpare } from './spawn';

/** Starts workers that boot while the driver still loads `file`. They run none of its code until they get a job. */
export function prewarm(file: string, workers: number | undefined): void {
  const message: Envelope<ToWorker> = { millrace: { type: 'warm', file } };
  const count = Math.min(workers ?? Infinity, defaultWorkerCount());
  for (let started = 0; started < count; started++) spawnSpare().send?.(message, () => {});
}
