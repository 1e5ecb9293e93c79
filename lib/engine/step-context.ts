import type { Files } from '../fs/systems/files';
import type { StepContext } from '../plan/context';
import type { PlanNode, ViewId } from '../plan/nodes';
import { UNSTAMPED, type Stamp } from '../plan/stamp';
import type { FiredTimer, KeyContext } from '../plan/state';
import type { JobScope } from './job-scope';
import { outsideWindows, WindowedView } from './time/window-views';

const KEY_CONTEXT = ['key', 'state', 'timers', 'watermark', 'processingTime', 'tag', 'timerTime'] as const;

/** What the key that a stage's root has open shows to the stage's steps. The root sets it, and their contexts read it. */
export interface OpenKey {
  context?: KeyContext & FiredTimer;
  /** Finds the unbounded side inputs that the root has waited for. */
  viewOf?: (view: ViewId) => unknown;
}

export interface ContextSetting {
  readonly job: JobScope;
  readonly views: ReadonlyMap<ViewId, unknown>;
  readonly openKey: OpenKey;
  /** The register of the node's input, in a stage that uses event time. */
  readonly stamp: Stamp | undefined;
}

/** The second argument of a node's callbacks. There is one for all elements, and getters make it follow each. */
export function stepContext(node: PlanNode | undefined, { job, views, openKey, stamp }: ContextSetting): StepContext {
  const { compiled, metrics, signal } = job;
  const sides = Object.fromEntries(Object.entries(node?.sides ?? {}).map(([name, view]) => [name, views.get(view)]));
  const context = {
    ...UNSTAMPED,
    sides,
    metrics,
    signal,
    get files(): Files {
      return compiled.plan.files.get()(signal);
    },
  };
  if (stamp) {
    const parDo = node?.kind === 'parDo' ? node : undefined;
    defineGetter(context, 'timestamp', () => stamp.timestamp);
    defineGetter(context, 'window', () => stamp.window);
    defineGetter(context, 'pane', () => stamp.pane);
    for (const name of parDo?.hasState ? KEY_CONTEXT : []) defineGetter(context, name, () => openKey.context![name]);
    for (const [name, view] of Object.entries(sides)) {
      if (view instanceof WindowedView) defineGetter(sides, name, () => view.at(stamp.window));
    }
    for (const [name, view] of Object.entries(parDo?.awaitedSides ?? {})) {
      defineGetter(sides, name, () => awaitedView(openKey, view));
    }
  }
  Object.freeze(sides);
  return Object.freeze(context);
}

function awaitedView({ viewOf }: OpenKey, view: ViewId): unknown {
  if (!viewOf) throw outsideWindows();
  return viewOf(view);
}

function defineGetter(target: object, name: string, get: () => unknown): void {
  Object.defineProperty(target, name, { get, enumerable: true });
}
