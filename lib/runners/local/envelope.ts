// How the worker protocol travels over Node's channel to a child process, which may serve several jobs.
import type { FailureReport } from '../../engine/failure';
import type { EngineHost } from '../../engine/job-scope';
import type { Task, TaskResult } from '../../engine/task';
import type { JobOrder, Notice, Refusal, Sent } from '../worker/protocol';

export type LocalOrder = JobOrder & Pick<EngineHost, 'scratchFolder' | 'budgetBytes'>;

export type Request =
  | { readonly type: 'open'; readonly job: number; readonly order: LocalOrder }
  | { readonly type: 'task'; readonly job: number; readonly task: Task; readonly stagesDone: readonly number[] }
  | { readonly type: 'close'; readonly job: number };

export interface Reply {
  readonly result?: TaskResult;
  readonly failure?: FailureReport;
  readonly refusal?: Refusal;
}

export type ToWorker =
  | (Request & { readonly id: number })
  | { readonly type: 'warm'; readonly file: string }
  | { readonly type: 'answer'; readonly id: number };

export type ToDriver =
  | Sent<Notice>
  | { readonly type: 'reply'; readonly id: number; readonly reply: Reply }
  /** An exception that nothing caught. The worker exits next. */
  | { readonly type: 'crash'; readonly failure: FailureReport; readonly loading: boolean };

/** The user's module shares the channel, and may send messages of its own. */
export interface Envelope<Message> {
  readonly millrace?: Message;
}
