import { UsageError } from '../base/errors';
import type { Runner, Submission } from '../driver/runner';
import { BeamRunner } from './beam/beam-runner';
import { dataflowEngine } from './beam/dataflow/dataflow';
import { flinkEngine } from './beam/flink/flink';
import { portableEngine } from './beam/portable';
import { defaultWorkerCount } from './capacity';
import { RunnerAdapter } from './cluster/runner-adapter';
import { directRunner } from './direct/direct-runner';
import { WorkerPool } from './local/worker-pool';
import type { RUNNER_NAMES, RunSettings } from './settings';
import { sparkForOneJob } from './spark/spark-runner';

type RunnerFactory = (job: Submission, settings: RunSettings) => Runner;

/** Each runner lives in a folder of its own, and the rest of Millrace knows it only by its line here. */
const RUNNERS: Readonly<Record<(typeof RUNNER_NAMES)[number], RunnerFactory>> = {
  dataflow: (job, settings) => new BeamRunner(job, dataflowEngine(job, settings), settings),
  direct: () => directRunner,
  flink: (job, settings) => new BeamRunner(job, flinkEngine(job, settings), settings),
  local: (_, settings) => localRunner(settings),
  portable: (job, settings) => new BeamRunner(job, portableEngine(settings), settings),
  spark: (job, settings) => sparkForOneJob(job, settings),
};

export function chooseRunner(job: Submission, settings: RunSettings): Runner {
  const { runner = 'local', pool } = settings;
  if (pool && runner !== 'local' && runner !== 'direct') {
    throw new UsageError('A pool holds local workers, so it cannot be used with a cluster runner.');
  }
  return typeof runner === 'string' ? RUNNERS[runner](job, settings) : new RunnerAdapter(job, runner, settings);
}

/** For all the jobs of this process that name neither a pool nor a number of workers. */
let shared: WorkerPool | undefined;

function localRunner({ pool, workers }: RunSettings): Runner {
  if (pool) return pool as WorkerPool;
  if (workers !== undefined) return new WorkerPool({ workers, keepWarm: false });
  return (shared ??= new WorkerPool({ workers: defaultWorkerCount(), keepWarm: false }));
}
