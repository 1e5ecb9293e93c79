// What a driver and its workers say to each other, on this machine and on a cluster alike.
import { outline } from '../../compiler/outline';
import type { Rewrite } from '../../compiler/rewrites';
import type { LogEntry } from '../../driver/result';
import type { Submission } from '../../driver/runner';
import type { ErrorData } from '../../engine/failure';
import type { TaskStatistics } from '../../engine/meter/statistics';
import { isPipelineEntry } from '../../loading/bundles';
import type { OptionValues } from '../../plan/definition';
import type { CallLimits } from '../../plan/element-fn';
import type { NodeId } from '../../plan/nodes';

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
}

/** Why a worker cannot take a job. */
export type Refusal =
  | { readonly reason: 'load' | 'build'; readonly error: ErrorData }
  | { readonly reason: 'missing'; readonly afterRun: boolean }
  | { readonly reason: 'sources'; readonly file: string }
  | { readonly reason: 'plan'; readonly driver: string; readonly worker: string };

/** What a worker says while it works. */
export type Notice =
  | { readonly type: 'log'; readonly entry: LogEntry }
  | { readonly type: 'pulse'; readonly statistics: TaskStatistics }
  | { readonly type: 'acquire'; readonly node: NodeId; readonly limits: CallLimits }
  | { readonly type: 'release'; readonly permit: number };

/** Whom a message is from: a local worker's job, or a cluster's attempt. */
export type Sender = number | string | undefined;

/** The driver answers with the id, if there is one. It answers an `acquire` once the call may start, and that id is then the permit. */
export type Sent<Message> = Message & { readonly id?: number; readonly from: Sender };

/** `module` is the file that workers import. */
export function jobOrder({ definition, options, compiled }: Submission, module: string): JobOrder {
  return {
    module,
    ordinal: definition.identity.ordinal,
    name: definition.name,
    argv: process.argv,
    options,
    secrets: compiled.plan.secrets.get(),
    outline: outline(compiled.plan, !isPipelineEntry(module)),
    sources: definition.sources,
    rewrites: compiled.rewrites,
  };
}
