import { AbortError, JobError } from '../../base/errors';
import { graphOf, type JobGraph } from '../../compiler/graph';
import type { CompiledPlan } from '../../compiler/stage';
import type { TaskStatistics } from '../../engine/meter/statistics';
import type { Task, TaskResult } from '../../engine/task';
import type { Plan } from '../../plan/nodes';
import { redact } from '../../plan/redact';
import { errorFacts } from '../job/job-error';
import type { JobProgress } from '../job/progress';
import { MetricTotals } from '../job/totals';
import type { JobResult, JobMetrics } from '../result';
import { AttemptLost, TaskFailed } from '../runner';
import { History, Timeline } from './timeline';
import type { JobStatistics, Problem, Span } from './job-statistics';
import { StageRecord } from './stage-record';
import { stepStatistics, sum, type StepLayout, stepLayout } from './step-statistics';

const LOSSES_KEPT = 20;
const TASKS_IN_A_STAGE = 2 ** 32;

let runs = 0;

export type Ending = { readonly result: JobResult } | { readonly error: unknown };

/** Folds what a job's tasks report into statistics. Only an attempt that succeeds stays in the counts. */
export class Recorder {
  readonly #compiled: CompiledPlan;
  readonly #progress: JobProgress;
  readonly #layout: StepLayout;
  readonly #startedAt = Date.now();
  readonly #began = performance.now();
  readonly #id = `${this.#startedAt.toString(36)}-${process.pid}-${runs++}`;
  readonly #stages: StageRecord[];
  /** The stage of each attempt that is queued or running. */
  readonly #attempts = new Map<string, number>();
  readonly #timeline = new Timeline();
  readonly #history = new History();
  readonly #metrics = new MetricTotals();
  readonly #losses: Problem[] = [];
  /** The attempt that failed first. The others are then cancelled, which they report as failures too. */
  #failed: string | undefined;
  #graph: JobGraph | undefined;
  #ending: (Ending & { readonly at: number }) | undefined;

  constructor(compiled: CompiledPlan, progress: JobProgress) {
    this.#compiled = compiled;
    this.#progress = progress;
    this.#layout = stepLayout(compiled);
    this.#stages = compiled.stages.map(() => new StageRecord());
  }

  queued({ attemptId, stage }: Task): void {
    this.#attempts.set(attemptId, stage);
  }

  readonly pulse = (statistics: TaskStatistics): void => {
    const stage = this.#attempts.get(statistics.attemptId);
    if (stage === undefined) return;
    this.#timeline.hear(statistics);
    this.#stages[stage].hear(statistics, this.#now);
  };

  succeeded(task: Task, result: TaskResult): void {
    if (result.statistics) this.pulse({ ...result.statistics, attemptId: task.attemptId });
    this.#close(task, 'done');
    this.add(task, result);
  }

  add({ stage, index }: Task, result: TaskResult): void {
    this.#stages[stage].finished.addResult(result);
    this.#metrics.add(result.metrics, this.#progress.stream ? 0 : stage * TASKS_IN_A_STAGE + index);
  }

  /** The work of an attempt that ends the job stays on show, since no other will do it. */
  rejected(task: Task, error: unknown): void {
    if (error instanceof TaskFailed) this.#failed ??= task.attemptId;
    if (!(error instanceof AttemptLost)) return;
    this.#close(task, 'lost');
    const what = `Task ${task.index + 1} of stage ${task.stage + 1} was lost: its worker`;
    this.#noteLoss(`${what} ${error.message}`);
  }

  /** Tasks that were done stay in the counts, although some of their input will be read again. */
  rolledBack({ message }: Error): void {
    for (const [attemptId, stage] of this.#attempts) this.#close({ attemptId, stage }, 'lost');
    this.#noteLoss(message);
  }

  end(ending: Ending): void {
    this.#ending = { ...ending, at: this.#now };
  }

  statistics(showData: boolean): JobStatistics {
    const { plan } = this.#compiled;
    const [now, ending] = [this.#now, this.#ending];
    const result = ending && 'result' in ending ? ending.result : undefined;
    const totals = this.#stages.map((stage) => stage.totals);
    const { stream, tasks } = this.#progress;
    const ended = result?.stream?.ended === 'finished' ? undefined : result?.stream?.ended;
    const stages = this.#stages.map((stage, id) => {
      const progress = this.#progress.stages[id];
      const { root, unbounded } = this.#compiled.stages[id];
      const shown = stage.statistics(totals[id], result ? { ...progress, state: 'done' } : progress, now);
      const rejected = root.node.kind === 'read' ? (totals[id].failed.get(root.node.id) ?? 0) : 0;
      // Input without an end has no share that is done.
      const unfinished = ended && unbounded && { share: 0, watermark: this.#progress.lastFinite.stages.get(id) };
      return { ...shown, records: shown.records + rejected, ...unfinished };
    });
    const counts = stepStatistics(this.#layout, totals, showData);
    this.#history.add({
      at: now,
      recordsRead: counts.records.read,
      shuffledBytes: sum(totals.map(({ shuffledBytes }) => shuffledBytes)),
      spilledBytes: sum(totals.map(({ spilledBytes }) => spilledBytes)),
      memoryBytes: this.#timeline.memoryBytes,
      lagMs: stream?.lagMs,
    });
    const graph = (): JobGraph => (this.#graph ??= graphOf(this.#compiled));
    return {
      version: 1,
      id: this.#id,
      name: redact(plan.name, plan),
      state: this.#state,
      ended,
      startedAt: this.#startedAt,
      milliseconds: now,
      // Finding source lines takes time that a small job would notice.
      get graph(): JobGraph {
        return graph();
      },
      stages,
      ...counts,
      metrics: renamed(result?.metrics ?? this.#metrics.metrics, (name) => redact(name, plan)),
      tasks: { retried: tasks.retried, resumed: tasks.resumed },
      workers: this.#timeline.workers(this.#openSpans()),
      history: this.#history.moments,
      problems: this.#problems(showData),
      files: result?.files.map((file) => redact(file, plan)) ?? [],
      stream: stream && ended ? { ...stream, ...this.#progress.lastFinite.stream } : stream,
    };
  }

  get #now(): number {
    return this.#ending?.at ?? performance.now() - this.#began;
  }

  get #state(): JobStatistics['state'] {
    if (!this.#ending) return 'running';
    if ('result' in this.#ending) return 'done';
    return this.#ending.error instanceof AbortError ? 'cancelled' : 'failed';
  }

  #noteLoss(message: string): void {
    this.#losses.push({ at: this.#now, kind: 'lost', message: redact(message, this.#layout.plan) });
    if (this.#losses.length > LOSSES_KEPT) this.#losses.shift();
  }

  #close({ attemptId, stage }: Pick<Task, 'attemptId' | 'stage'>, outcome: Span['outcome']): void {
    this.#attempts.delete(attemptId);
    const ran = this.#stages[stage].close(attemptId, this.#now);
    if (ran) this.#timeline.add(ran.worker, { stage, from: ran.from, to: this.#now, tasks: 1, outcome });
  }

  #openSpans(): [string, Span][] {
    return this.#stages.flatMap((record, stage) =>
      [...record.running].map(([attemptId, { statistics, from, heardAt }]): [string, Span] => {
        const outcome = this.#failed === attemptId ? 'failed' : this.#ending ? 'stopped' : 'running';
        return [statistics.worker, { stage, from, to: outcome === 'running' ? this.#now : heardAt, tasks: 1, outcome }];
      }),
    );
  }

  #problems(showData: boolean): Problem[] {
    const ending = this.#ending;
    const losses = this.#losses.map((loss) => (showData ? loss : { ...loss, message: firstLine(loss.message) }));
    if (!ending || 'result' in ending || this.#state === 'cancelled') return losses;
    return [...losses, { at: ending.at, ...failureOf(ending.error, this.#compiled.plan, showData) }];
  }
}

function failureOf(error: unknown, plan: Plan, showData: boolean): Omit<Problem, 'at'> {
  const text = redact(error instanceof Error ? error.message : String(error), plan);
  const isJobs = error instanceof JobError;
  const { step, message = text, withoutData = isJobs ? firstLine(text) : text } = errorFacts.get(error as Error) ?? {};
  if (!showData) return { kind: 'failure', step, message: withoutData };
  return { kind: 'failure', step, message, element: isJobs ? error.element : undefined };
}

/** What a dying worker or a cluster printed comes after it, and may hold anything. */
function firstLine(message: string): string {
  return message.split('\n', 1)[0];
}

function renamed(metrics: JobMetrics, rename: (name: string) => string): JobMetrics {
  const each = <Value>(values: Readonly<Record<string, Value>>): Record<string, Value> =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [rename(name), value]));
  return { counters: each(metrics.counters), distributions: each(metrics.distributions), gauges: each(metrics.gauges) };
}
