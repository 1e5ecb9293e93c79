import type { SparkOptions } from './options';
import type { SparkRunner } from './spark-runner';

/**
 * A runner that keeps one Spark application for many jobs, so that only the first waits for it to start.
 *
 * @example
 * const runner = createSparkRunner({ master: 'spark://host:7077' });
 * await job.run(options, { runner });
 * await runner.close();
 */
export function createSparkRunner(options: SparkOptions = {}): SparkRunner {
  const { SparkApplicationRunner } = require('./spark-runner') as typeof import('./spark-runner');
  return new SparkApplicationRunner(options);
}
