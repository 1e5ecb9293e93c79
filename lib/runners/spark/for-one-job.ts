import { ClusterPlacement } from '../cluster/placement';
import type { Runner, Submission } from '../runner';
import { SparkApplicationRunner } from './spark-runner';

/** `runner: 'spark'`: an application that starts and stops with the job. */
export function sparkForOneJob(job: Submission): Runner {
  const { cluster, workers, attempts, tempDir } = job.settings;
  const spark = new SparkApplicationRunner(cluster?.spark ?? {}, {
    name: job.definition.name,
    workers,
    attempts,
    tempDir,
  });
  return new ClusterPlacement(job, spark, { begin: () => spark.warm(), end: () => spark.close() });
}
