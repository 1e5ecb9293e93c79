import { defaultWorkerCount } from './capacity';
import type { CheckedSettings } from './check-settings';
import { directRunner } from './direct/direct-runner';
import { WorkerPool } from './local/worker-pool';
import type { Runner } from './runner';

/** For all the jobs of this process that name neither a pool nor a number of workers. */
let shared: WorkerPool | undefined;

export function chooseRunner({ runner, pool, workers }: CheckedSettings): Runner {
  if (runner === 'direct') return directRunner;
  if (pool) return pool as WorkerPool;
  if (workers !== undefined) return new WorkerPool({ workers, keepWarm: false });
  return (shared ??= new WorkerPool({ workers: defaultWorkerCount(), keepWarm: false }));
}
