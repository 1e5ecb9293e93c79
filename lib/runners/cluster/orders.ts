// What a cluster adds to the worker protocol, inside the text that a runner carries.
import { deserialize, serialize } from 'node:v8';
import type { FailureReport } from '../../engine/failure';
import type { Task, TaskResult } from '../../engine/task';
import type { NodeId } from '../../plan/nodes';
import type { JobOrder, Refusal } from '../worker/protocol';

export interface ClusterOrder {
  /** `module` is the compiled file, by the path that it would have on the driver. */
  readonly pipeline: JobOrder;
  readonly environment: Readonly<Record<string, string>>;
  /** The driver's. */
  readonly workingFolder: string;
  readonly sharesDisk: boolean;
  /** The driver's, for which its native addons were installed. */
  readonly platform: string;
}

export interface StageOrder {
  /** What all the stage's tasks have in common. */
  readonly common: Partial<Task>;
  /** How many lanes each shuffle has. */
  readonly width: number;
  readonly budgetBytes: number;
  /** The least time between two reports of a running task's figures. */
  readonly pulseGapMs: number;
  readonly stagesDone: readonly number[];
  /** Files in it that a split names are broadcast. */
  readonly driverFolder: string;
  /** The sinks whose parts belong on the driver's disk. They go there as blocks, in the lane after the stage's last. */
  readonly outboxes?: readonly NodeId[];
}

export interface Outcome {
  /** A file's path is its name alone, and `partitionBytes` counts lanes. */
  readonly result: TaskResult;
  /** Differs between attempts that sent other numbers of records anywhere, or other partial results of a combine. */
  readonly spread: string;
}

/** What a cluster's worker says besides notices, since it has no other way to reply than with a task's result. */
export type Report =
  | { readonly type: 'profile'; readonly name: string; readonly text: string }
  | { readonly type: 'failure'; readonly failure: FailureReport }
  | { readonly type: 'refusal'; readonly refusal: Refusal };

/** Options cross by structured clone, as they do to local workers. */
export function encodeOrder(order: ClusterOrder): string {
  return serialize(order).toString('base64');
}

export function decodeOrder(text: string): ClusterOrder {
  return deserialize(Buffer.from(text, 'base64')) as ClusterOrder;
}

export function thisPlatform(): string {
  return `${process.platform}-${process.arch}, Node ${parseInt(process.versions.node, 10)}`;
}

/** What the paths of a sink's parts start with, for the sinks that write their parts to files. */
export function partPrefixOf(ticket: unknown): string | undefined {
  return (ticket as { readonly partPrefix?: string } | null | undefined)?.partPrefix;
}
