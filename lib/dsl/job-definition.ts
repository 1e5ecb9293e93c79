import type { Definition } from '../plan/definition';
import type { Plan } from '../plan/nodes';
import type { JobResult } from '../runners/result';
import type { RunSettings } from '../runners/settings';
import type { OptionSpecs } from './options/option';

/** The key under which a job keeps its workings, which are not public API. */
export const JOB: unique symbol = Symbol.for('millrace.job');

/** A job as the CLI and `millrace/testing` see it. */
export interface JobDefinition extends Definition {
  readonly options: OptionSpecs;
  /** Runs the job, whatever the host. `revise` may change the plan, on the `direct` runner only. */
  execute(options: unknown, settings: RunSettings, revise?: (plan: Plan) => Plan): Promise<JobResult>;
  explain(options: unknown, settings?: Pick<RunSettings, 'optimize'>): string;
}
