import type { Task } from '../../engine/task';
import { PipelineError } from '../../base/errors';
import { hasUnboundedStage } from '../../compiler/stage';
import { isStandardOutput } from '../../fs/destination';
import { isStandardInput } from '../../fs/spool';
import type { PlanNode } from '../../plan/nodes';
import { stepTitle } from '../../plan/step-name';
import type { RunningJob, Submission } from '../../driver/runner';
import type { Capability, ClusterRunner } from './cluster-runner';
import { filesNamedIn } from './routes';

interface Need {
  /** Absent for what the interface gives no runner a way to do. */
  readonly capability?: Capability;
  readonly what: string;
  readonly fix: string;
  /** Who needs it, if anyone does. */
  find(job: Submission): string | undefined;
}

function stepThat(needs: (node: PlanNode) => boolean): Need['find'] {
  return ({ compiled: { plan } }) => {
    const node = plan.nodes.find(needs);
    return node && `step ${stepTitle(plan, node.step)}`;
  };
}

const CHECKPOINTS: Need = {
  what: 'checkpoints of a bounded job',
  fix: 'Leave it out: the cluster makes lost work again while the job runs.',
  find: ({ settings, compiled }) =>
    settings.checkpointDir === undefined || hasUnboundedStage(compiled) ? undefined : 'the setting checkpointDir',
};

const NEEDS: readonly Need[] = [
  {
    what: 'unbounded input',
    fix: 'Run streams on the local runner, on Flink or on Dataflow.',
    find: stepThat((node) => node.kind === 'read' && node.source.get().unbounded !== undefined),
  },
  CHECKPOINTS,
  {
    capability: 'task-timeout',
    what: 'a time limit for tasks',
    fix: 'Leave it out.',
    find: ({ settings }) => (settings.taskTimeoutMs === undefined ? undefined : 'the setting taskTimeout'),
  },
  {
    capability: 'broadcast',
    what: 'side inputs',
    fix: 'Join the collections instead.',
    find: stepThat((node) => Object.keys(node.sides ?? {}).length > 0),
  },
  {
    capability: 'broadcast',
    what: 'feeds or standard input',
    fix: 'Read a file that every machine can reach.',
    find: stepThat((node) => node.kind === 'read' && isFromDriver(node.source.get().address)),
  },
  {
    capability: 'driver-disk',
    what: 'standard output',
    fix: 'Write to a file that every machine can reach, or return the collection.',
    find: stepThat((node) => node.kind === 'write' && isStandardOutput(node.sink.get().address)),
  },
  {
    capability: 'driver-disk',
    what: "sinks that keep their output on the driver's disk",
    fix: 'Write files, and send those on in a job on the local runner.',
    find: stepThat((node) => node.kind === 'write' && node.sink.get().usesDriverDisk === true),
  },
];

export function isFromDriver(address: string): boolean {
  return isStandardInput(address) || address.startsWith('feed:');
}

export function refuseUnsupported(job: Submission, { name, capabilities }: ClusterRunner): void {
  const unmet = NEEDS.filter(({ capability }) => !capability || !capabilities.includes(capability));
  refuse(job, name, unmet);
}

/** It is all that a Beam engine lacks. */
export function refuseBoundedCheckpoints(job: Submission, name: string): void {
  refuse(job, name, [CHECKPOINTS]);
}

function refuse(job: Submission, name: string, unmet: readonly Need[]): void {
  const problems = unmet.flatMap(({ what, fix, find }) => {
    const who = find(job);
    return who ? [`The ${name} runner does not support ${what}, which ${who} needs.\n${fix}`] : [];
  });
  if (problems.length > 0) throw new PipelineError(problems.join('\n'));
}

/** Only splitting shows that a source has copied its input to the driver, as it does with a pipe. */
export function refuseCopiedInput(
  { compiled: { plan, stages }, scratchFolder }: RunningJob,
  { stage, input }: Task,
  { name, capabilities }: Pick<ClusterRunner, 'name' | 'capabilities'>,
): void {
  if (capabilities.includes('broadcast') || filesNamedIn(input, scratchFolder).length === 0) return;
  throw new PipelineError(
    `The ${name} runner does not support input that only the driver can read, which step ` +
      `${stepTitle(plan, stages[stage].root.node.step)} needs.\nRead a file that every machine can reach.`,
  );
}
