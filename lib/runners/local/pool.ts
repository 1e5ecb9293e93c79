import { inspect } from 'node:util';
import { UsageError } from '../../base/errors';
import { currentHost } from '../../plan/definition';
import { defaultWorkerCount, isCount } from '../capacity';
import { WorkerPool } from './worker-pool';

export interface PoolSettings {
  /** One for each core by default. */
  readonly workers?: number;
  /** How many jobs share the workers at once, and besides them how many streams. Twice the workers by default. */
  readonly maxJobs?: number;
  /** How many more may wait; the next is refused with a `QueueFullError`. 100 by default. */
  readonly maxQueuedJobs?: number;
}

/** Worker processes that stay up between jobs. While idle, they do not keep the program alive. */
export interface Pool {
  /** Refuses new jobs, lets those that run or wait finish, and ends the workers. */
  close(): Promise<void>;
}

/**
 * Starts workers for a service's jobs to share.
 *
 * @example
 * const pool = createPool({ workers: 4 });
 * const result = await job.run(options, { pool });
 * await pool.close();
 */
export function createPool(settings: PoolSettings = {}): Pool {
  const { workers = defaultWorkerCount(), maxJobs = 2 * workers, maxQueuedJobs = 100, ...rest } = settings;
  const [unknown] = Object.keys(rest);
  if (unknown) throw new UsageError(`createPool takes workers, maxJobs and maxQueuedJobs, but not ${unknown}.`);
  for (const [name, value] of Object.entries({ workers, maxJobs, maxQueuedJobs })) {
    const least = name === 'maxQueuedJobs' ? 0 : 1;
    if (isCount(value) || value === least || (value === Infinity && name !== 'workers')) continue;
    throw new UsageError(`The pool's ${name} must be a whole number from ${least}, not ${inspect(value)}.`);
  }
  const pool = new WorkerPool({ workers, maxJobs, maxQueuedJobs, keepWarm: true });
  // In a worker, the module that makes the pool is loaded again, and must not start workers of its own.
  if (currentHost()?.kind !== 'worker') pool.fill();
  return pool;
}
