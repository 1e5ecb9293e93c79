import { UsageError } from '../base/errors';
import { defaultWorkerCount } from './capacity';
import type { ClusterRunner } from './cluster/cluster-runner';
import { directRunner } from './direct/direct-runner';
import { WorkerPool } from './local/worker-pool';
import type { Runner, Submission } from './runner';

/** For all the jobs of this process that name neither a pool nor a number of workers. */
let shared: WorkerPool | undefined;

export function chooseRunner(job: Submission): Runner {
  const { runner, pool, workers } = job.settings;
  if (runner === 'direct') return directRunner;
  if (runner !== 'local') return onCluster(job, runner);
  if (pool) return pool as WorkerPool;
  if (workers !== undefined) return new WorkerPool({ workers, keepWarm: false });
  return (shared ??= new WorkerPool({ workers: defaultWorkerCount(), keepWarm: false }));
}

function onCluster(job: Submission, runner: 'spark' | ClusterRunner): Runner {
  if (job.settings.pool)
    throw new UsageError('A pool holds local workers, so it cannot be used with a cluster runner.');
  if (runner === 'spark')
    return (require('./spark/for-one-job') as typeof import('./spark/for-one-job')).sparkForOneJob(job);
  const { ClusterPlacement } = require('./cluster/placement') as typeof import('./cluster/placement');
  return new ClusterPlacement(job, runner);
}
