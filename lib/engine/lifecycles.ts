import type { StepContext } from '../plan/context';
import type { LifecycleHooks } from '../plan/element-fn';
import type { StepId } from '../plan/nodes';
import { blame, type StepFailure } from './failure';
import { running } from './running-step';

interface Use {
  /** The job that it is set up for. */
  job?: Lifecycles;
  /** Resolves when the task that is using it ends. */
  task?: Promise<void>;
  /** The last setup or teardown. The next one waits for it. */
  turn: Promise<unknown>;
}

// A DoFn at a module's top level is one object for all the jobs in a process, and may keep a job's side inputs,
// metrics or elements. So it serves one task at a time, and is torn down and set up again when the job changes.
const uses = new WeakMap<LifecycleHooks, Use>();

/** The DoFns that one job has set up in this process. */
export class Lifecycles {
  readonly #steps = new Map<LifecycleHooks, StepId>();
  #teardowns: Promise<unknown> = Promise.resolve();
  #failure: StepFailure | undefined;

  async setUp(hooks: LifecycleHooks, step: StepId, context: StepContext): Promise<void> {
    const use = useOf(hooks);
    if (use.job !== this) {
      if (use.job) use.job.#giveUp(hooks);
      use.job = this;
      this.#steps.set(hooks, step);
      takeTurn(use, step, () => hooks.setup?.(context as never));
    }
    await use.turn.catch((error: unknown) => Promise.reject(blame(step, error)));
  }

  /** Tears all down, those whose setup failed half way included, and returns the first failure. */
  async tearDown(): Promise<StepFailure | undefined> {
    await this.#teardowns;
    while (this.#steps.size > 0) {
      this.#giveUp([...this.#steps.keys()].at(-1)!);
      await this.#teardowns;
    }
    return this.#failure;
  }

  #giveUp(hooks: LifecycleHooks): void {
    const [use, step] = [useOf(hooks), this.#steps.get(hooks)!];
    this.#steps.delete(hooks);
    use.job = undefined;
    takeTurn(use, step, () => hooks.teardown?.());
    const done = use.turn.catch((error: unknown) => (this.#failure ??= blame(step, error)));
    this.#teardowns = this.#teardowns.then(() => done);
  }
}

/** Waits until no other task uses any of these DoFns, and returns the way to let go of them. */
export async function claim(doFns: readonly LifecycleHooks[], abandoned: Promise<never>): Promise<() => void> {
  const wanted = doFns.map(useOf);
  for (let use; (use = wanted.find(({ task }) => task));) await Promise.race([abandoned, use.task]);
  let ended!: () => void;
  const task = new Promise<void>((resolve) => (ended = resolve));
  for (const use of wanted) use.task = task;
  return () => {
    for (const use of wanted) use.task = undefined;
    ended();
  };
}

function useOf(hooks: LifecycleHooks): Use {
  if (!uses.has(hooks)) uses.set(hooks, { turn: Promise.resolve() });
  return uses.get(hooks)!;
}

function takeTurn(use: Use, step: StepId, hook: () => unknown): void {
  const call = (): unknown => {
    running.step = step;
    return hook();
  };
  use.turn = use.turn.then(call, call);
}
