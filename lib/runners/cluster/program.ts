import { UsageError } from '../../base/errors';
import type { Submission } from '../../driver/runner';
import { jobOrder } from '../worker/protocol';
import type { ClusterJob } from './cluster-runner';
import { encodeOrder, thisPlatform } from './orders';
import { ship } from './shipping/ship';

/** What to send to the cluster besides what the pipeline imports. */
export interface ShipSettings {
  readonly ship?: readonly string[];
  readonly shipEnv?: readonly string[];
}

export interface Program extends Pick<ClusterJob, 'launcher' | 'archive'> {
  order(sharesDisk: boolean): string;
}

/** Packs into `folder` all that a worker needs to build the job's plan. */
export async function packProgram(job: Submission, extras: ShipSettings, folder: string): Promise<Program> {
  const environment = Object.fromEntries((extras.shipEnv ?? []).map((name) => [name, variable(name)]));
  const { module, launcher, archive } = await ship(job.definition, extras.ship ?? [], folder);
  // Shipping has compared the sources.
  const pipeline = { ...jobOrder(job, module), sources: {} };
  const order = (sharesDisk: boolean): string =>
    encodeOrder({ pipeline, environment, sharesDisk, workingFolder: process.cwd(), platform: thisPlatform() });
  return { launcher, archive, order };
}

function variable(name: string): string {
  const value = process.env[name];
  if (value === undefined) throw new UsageError(`Cannot hand ${name} to the executors: that variable is not set.`);
  return value;
}
