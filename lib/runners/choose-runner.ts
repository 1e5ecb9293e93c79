import { UsageError } from '../errors/errors';
import { defaultWorkerCount } from './capacity';
import { directRunner } from './direct/direct-runner';
import { WorkerPool } from './local/worker-pool';
import type { Runner, Submission } from './runner';

/** For all the jobs of this process that name neither a pool nor a number of workers. */
let shared: WorkerPool | undefined;

export function chooseRunner(job: Submission | Submission['settings']): Runner {
  const { runner, pool, workers } = 'settings' in job ? job.settings : job;
  if (runner === 'direct') return directRunner;
  if (runner !== 'local') throw new UsageError('Cluster runners are not available yet.');
  if (pool) return pool as WorkerPool;
  if (workers !== undefined) return new WorkerPool({ workers, keepWarm: false });
  return (shared ??= new WorkerPool({ workers: defaultWorkerCount(), keepWarm: false }));
}
