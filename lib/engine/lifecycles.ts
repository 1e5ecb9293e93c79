import type { StepContext } from '../plan/context';
import type { LifecycleHooks } from '../plan/element-fn';
import type { StepId } from '../plan/nodes';
import { blame, type StepFailure } from './failure';
import { running } from './running-step';

interface Use {
  jobs: number;
  /** The last setup or teardown. The next one waits for it. */
  turn: Promise<unknown>;
}

// A DoFn at a module's top level is one object for all the jobs in a process: the first sets it up, the last tears it down.
const uses = new WeakMap<LifecycleHooks, Use>();

/** The DoFns that one job has set up in this process. */
export class Lifecycles {
  readonly #steps = new Map<LifecycleHooks, StepId>();

  async setUp(hooks: LifecycleHooks, step: StepId, context: StepContext): Promise<void> {
    const use = uses.get(hooks) ?? { jobs: 0, turn: Promise.resolve() };
    uses.set(hooks, use);
    if (!this.#steps.has(hooks)) {
      this.#steps.set(hooks, step);
      if (use.jobs++ === 0) takeTurn(use, step, () => hooks.setup?.(context as never));
    }
    await use.turn.catch((error: unknown) => Promise.reject(blame(step, error)));
  }

  /** Tears all down, those whose setup failed half way included, and returns the first failure. */
  async tearDown(): Promise<StepFailure | undefined> {
    let failure: StepFailure | undefined;
    for (const [hooks, step] of [...this.#steps].reverse()) {
      const use = uses.get(hooks)!;
      this.#steps.delete(hooks);
      if (--use.jobs > 0) continue;
      takeTurn(use, step, () => hooks.teardown?.());
      await use.turn.catch((error: unknown) => (failure ??= blame(step, error)));
    }
    return failure;
  }
}

function takeTurn(use: Use, step: StepId, hook: () => unknown): void {
  const call = (): unknown => {
    running.step = step;
    return hook();
  };
  use.turn = use.turn.then(call, call);
}
