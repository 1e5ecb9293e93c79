import type { Rewrite } from '../../compiler/rewrites';
import type { ErrorData, FailureReport } from '../../engine/failure';
import type { TaskStatistics } from '../../engine/meter/statistics';
import type { Task, TaskResult } from '../../engine/task';
import type { OptionValues } from '../../plan/definition';
import type { CallLimits } from '../../plan/element-fn';
import type { NodeId } from '../../plan/nodes';
import type { LogEntry } from '../../driver/result';

/** What a worker needs to build the driver's plan for itself, and to be sure that it is the same. */
export interface JobOrder {
  readonly module: string;
  readonly ordinal: number;
  readonly name: string;
  readonly argv: readonly string[];
  readonly options: OptionValues;
  readonly secrets: readonly string[];
  readonly outline: readonly string[];
  readonly sources: Readonly<Record<string, string>>;
  readonly rewrites: readonly Rewrite[];
  readonly scratchFolder: string;
  readonly budgetBytes: number;
}

export type Request =
  | { readonly type: 'open'; readonly job: number; readonly order: JobOrder }
  | { readonly type: 'task'; readonly job: number; readonly task: Task; readonly stagesDone: readonly number[] }
  | { readonly type: 'close'; readonly job: number };

export interface Reply {
  readonly result?: TaskResult;
  readonly failure?: FailureReport;
  readonly refusal?: Refusal;
}

/** Why a worker cannot take a job. */
export type Refusal =
  | { readonly reason: 'load' | 'build'; readonly error: ErrorData }
  | { readonly reason: 'missing'; readonly afterRun: boolean }
  | { readonly reason: 'sources'; readonly file: string }
  | { readonly reason: 'plan'; readonly driver: string; readonly worker: string };

export type ToWorker =
  | (Request & { readonly id: number })
  | { readonly type: 'warm'; readonly file: string }
  | { readonly type: 'permit'; readonly permit: number };

export type JobNotice =
  | { readonly type: 'log'; readonly entry: LogEntry }
  | { readonly type: 'pulse'; readonly statistics: TaskStatistics }
  | { readonly type: 'acquire'; readonly permit: number; readonly node: NodeId; readonly limits: CallLimits }
  | { readonly type: 'release'; readonly permit: number };

export type ToDriver =
  | { readonly type: 'reply'; readonly id: number; readonly reply: Reply }
  | { readonly type: 'notice'; readonly job: number | undefined; readonly notice: JobNotice }
  /** An exception that nothing caught. The worker exits next. */
  | { readonly type: 'crash'; readonly failure: FailureReport; readonly loading: boolean };

/** The user's module shares the channel, and may send messages of its own. */
export interface Envelope<Message> {
  readonly millrace?: Message;
}
