import type { CompiledPlan } from '../compiler/stage';
import type { CallLimits } from '../plan/element-fn';
import type { NodeId } from '../plan/nodes';
import type { Wait } from '../plan/wait';
import type { Lifecycles } from './lifecycles';
import type { JobMeter, MeterHost } from './meter/job-meter';
import type { MetricRegistry } from './metrics';
import type { OpenReaders } from './open-readers';
import type { HotState } from './state/hot-state';

/** What whoever places tasks provides for them. */
export interface EngineHost extends MeterHost {
  /** For spill files. */
  readonly scratchFolder: string;
  /** This process's share of the job's memory. */
  readonly budgetBytes: number;
  /** Waits until a node may start one more call, counted over the whole job. */
  acquire(node: NodeId, limits: CallLimits): Promise<() => void>;
  /** Waits until what the steps have printed is on its way. */
  readonly catchUp?: () => Wait;
}

/** What the stages of one job share within a process. */
export interface JobScope {
  readonly compiled: CompiledPlan;
  readonly host: EngineHost;
  readonly signal: AbortSignal;
  readonly metrics: MetricRegistry;
  readonly lifecycles: Lifecycles;
  readonly hotState: HotState;
  /** The readers of unbounded sources that are open here. */
  readers?: OpenReaders;
  /** Set by the first task, if the job is monitored. */
  meter?: JobMeter;
}
