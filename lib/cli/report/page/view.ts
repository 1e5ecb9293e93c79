import type { JobStatistics } from '../../../driver/monitor/job-statistics';
import { slowestOf } from '../../monitoring/figures';

/** Past this many steps, scopes start out closed. */
const MOST_STEPS_OPEN = 24;

/** One job, and how the reader has chosen to see it. */
export interface View {
  readonly job: JobStatistics;
  readonly choices: Choices;
  readonly showData: boolean;
}

export interface Choices {
  step?: number;
  /** Whether each scope is open, for those that were clicked. */
  readonly scopes: Map<number, boolean>;
  allOpen?: boolean;
  actualSize?: boolean;
  allSteps?: boolean;
  /** The step whose row has the focus, and so stays in the table. */
  focusedRow?: number;
}

export function failedStep({ problems }: JobStatistics): number | undefined {
  return problems.find(({ kind }) => kind === 'failure')?.step;
}

export function slowestStep(job: JobStatistics): number | undefined {
  const slowest = slowestOf(job);
  return slowest?.kind === 'step' ? slowest.id : undefined;
}

export function chosenStep({ job, choices }: View): number {
  return choices.step ?? failedStep(job) ?? slowestStep(job) ?? 0;
}

/** A large job starts as an overview, in which only the way to a failure is open. */
export function isOpen({ job, choices }: View, scope: number, steps: readonly number[]): boolean {
  const hasFailed = steps.includes(failedStep(job) ?? -1);
  return choices.scopes.get(scope) ?? choices.allOpen ?? (job.steps.length <= MOST_STEPS_OPEN || hasFailed);
}

/** Each step's name with its scopes. One that a loop or a composite made again, on the same line, gets a number. */
export function distinctNames({ steps, graph }: JobStatistics): string[] {
  const counts = new Map<string, number>();
  return steps.map(({ name }, id) => {
    const key = `${name} ${graph.steps[id].location}`;
    counts.set(key, (counts.get(key) ?? 0) + 1);
    return counts.get(key) === 1 ? name : `${name} #${counts.get(key)}`;
  });
}

export function busyMilliseconds({ stages }: JobStatistics): number {
  return total(stages.map((stage) => stage.busyMilliseconds));
}

/** Records a second into the step, or out of a source, while the stages that feed it run. */
export function rateOf({ graph, steps, stages }: JobStatistics, step: number): number {
  const { role, stages: all } = graph.steps[step];
  const feeding = (role === 'shuffle' && all.length > 1 ? all.slice(0, -1) : all).map((id) => stages[id]);
  const seconds = total(feeding.map(({ records, recordsPerSecond }) => records && records / recordsPerSecond));
  return seconds && (role === 'source' ? steps[step].recordsOut : steps[step].recordsIn) / seconds;
}

/** A class that sets `--stage` to the stage's colour. */
export function tint(stage: number | undefined): string {
  return stage === undefined ? 'tint-none' : `tint-${stage % 8}`;
}

export function total(amounts: readonly number[]): number {
  return amounts.reduce((sum, amount) => sum + amount, 0);
}
