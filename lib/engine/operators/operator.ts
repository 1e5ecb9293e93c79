import type { ClassCoder } from '../../coders/coder';
import type { FusibleOperator } from '../../compiler/loop/loop';
import type { StepContext } from '../../plan/context';
import type { Keeper, Push } from '../../plan/element-fn';
import type { StepId } from '../../plan/nodes';
import type { PositionMark } from '../../plan/source';
import type { Wait } from '../../plan/wait';
import type { Attempt } from '../attempt';
import type { RootLoopWiring } from '../loop/root-loop';
import type { Stamps } from '../stamp-register';

/** A member of a stage, ready to run. It is built once for each process, so that V8 optimises it once. */
export interface Operator {
  /** Whatever it throws or rejects with is a `StepFailure`. */
  readonly push: Push;
  /** Set if a generated loop can stand in for it. */
  readonly fusion?: Pick<FusibleOperator, 'later' | 'fuse'>;
  /** Called before each task, after the operators that this one feeds have started. */
  start?(): Wait;
  /** Called after each task's last element, before the operators that this one feeds finish. */
  finish?(): Wait;
  /** Releases what a failed task holds. */
  abort?(): Wait;
}

/** An operator's surroundings. The functions are safe to detach. */
export interface Wiring {
  readonly step: StepId;
  readonly context: StepContext;
  readonly coders: readonly ClassCoder[];
  /** One for each output. */
  readonly next: readonly Push[];
  /** Whether nothing else holds the objects in its input, so that it may keep them without copying. */
  readonly ownsInput: () => boolean;
  /** For elements that it keeps past their push, or results that it keeps before it pushes them. */
  readonly keeper: (of: 'input' | 'output') => Keeper;
  /** Whether to generate code for this step. */
  readonly specialize: boolean;
  /** Whether `fail` makes dead letters. An element's outputs must then wait until it has succeeded. */
  readonly recovers: boolean;
  /** Makes a dead letter of the element, or throws the task's failure. */
  readonly fail: (element: unknown, error: unknown) => Wait;
  readonly failAt: (element: unknown, error: unknown, mark: PositionMark | undefined) => Wait;
  readonly mark: () => PositionMark | undefined;
  readonly attempt: () => Attempt;
  /** For a loop that feeds the first output. Absent if the job generates none. */
  readonly loops?: RootLoopWiring;
  /** Absent in a stage that has nothing to do with event time. */
  readonly stamps?: Stamps;
}
