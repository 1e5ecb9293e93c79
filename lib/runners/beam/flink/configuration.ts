import type { PipelineOptions } from '../job-service';
import { RETAINED_CHECKPOINTS } from './snapshots';

/** Flink's number of key groups, which a savepoint cannot change. */
export const MAX_PARALLELISM = 1024;
/** Some thirty years. */
const NEVER_MS = String(2 ** 40);

export interface JobShape {
  readonly id: string;
  readonly name: string;
  readonly isStream: boolean;
  readonly parallelism: number;
  readonly attempts: number;
  /** The cluster's `host:port`, or the port on which a local Flink is to listen. */
  readonly master: string | number;
  /** For a stream with checkpoints. */
  readonly stateDir: string | undefined;
  readonly resume: string | undefined;
}

/** Beam's options. Numbers go as text, since the job API has only doubles. */
export function pipelineOptionsOf({
  name,
  isStream,
  parallelism,
  master,
  stateDir,
  resume,
}: JobShape): PipelineOptions {
  return {
    job_name: name,
    streaming: isStream,
    flink_master: typeof master === 'string' ? master : '[local]',
    parallelism: String(parallelism),
    // Beam would otherwise copy each block, by coding it, between two operators.
    object_reuse: true,
    ...(isStream
      ? {
          max_parallelism: String(MAX_PARALLELISM),
          // The source's state is found by a hash of how it is chained, which would change at parallelism 1.
          operator_chaining: false,
          // A round crosses several bundles, and some of what a bundle does shows only at its end.
          max_bundle_time_mills: '10',
          shutdown_sources_after_idle_ms: NEVER_MS,
        }
      : // Workers outlast a stage that ends before the next has opened.
        { environment_cache_millis: '1000' }),
    ...(stateDir !== undefined && {
      // The driver asks for each checkpoint.
      checkpointing_interval: NEVER_MS,
      externalized_checkpoints_enabled: true,
      retain_externalized_checkpoints_on_cancellation: true,
      finish_bundle_before_checkpointing: true,
    }),
    // A step with no state may have gone. The driver refuses a pipeline that would lose any.
    ...(resume !== undefined && { savepoint_path: resume, allow_non_restored_state: true }),
  };
}

/** What Beam has no option for. */
export function flinkConfigurationOf(shape: JobShape): Record<string, string | number | boolean> {
  const { id, isStream, attempts, master, stateDir, resume } = shape;
  return {
    '$internal.pipeline.job-id': id,
    // Flink's batch mode refuses the source that starts every portable pipeline.
    'execution.runtime-mode': 'STREAMING',
    ...(isStream && { 'execution.buffer-timeout.interval': '0 ms' }),
    ...(attempts === 1 ? { 'restart-strategy.type': 'none' } : restarts(attempts - 1)),
    ...(stateDir !== undefined && {
      'execution.checkpointing.dir': stateDir,
      'execution.checkpointing.create-subdir': true,
    }),
    ...(resume !== undefined && {
      'execution.state-recovery.path': resume,
      'execution.state-recovery.ignore-unclaimed-state': true,
    }),
    ...(typeof master === 'number' && {
      'rest.bind-address': '127.0.0.1',
      'rest.bind-port': master,
      'jobmanager.bind-host': '127.0.0.1',
      'taskmanager.bind-host': '127.0.0.1',
      'execution.checkpointing.num-retained': RETAINED_CHECKPOINTS,
      'web.submit.enable': false,
    }),
  };
}

/** The pauses must add up to the 20 s in which Flink may still deploy to a task manager that has died. */
function restarts(count: number): Record<string, string | number> {
  return {
    'restart-strategy.type': 'exponential-delay',
    'restart-strategy.exponential-delay.attempts-before-reset-backoff': count,
    'restart-strategy.exponential-delay.initial-backoff': '1 s',
    'restart-strategy.exponential-delay.backoff-multiplier': 4.5,
    'restart-strategy.exponential-delay.max-backoff': '30 s',
    'restart-strategy.exponential-delay.reset-backoff-threshold': '5 min',
  };
}
