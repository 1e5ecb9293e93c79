import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Definition } from '../../../plan/definition';
import type { Host } from '../../../plan/host';
import { loadModule } from '../../../loading/load-module';

/** How long a module that has loaded, but keeps the process busy, may take to define its pipeline. */
const LATE_DEFINITION_MS = 5000;

/** Imports users' modules, and catches the pipelines that they define. */
export class Finder implements Host {
  readonly kind = 'worker';
  readonly #definitions = new Map<string, Definition>();
  /** Resolves to whether the module stopped at a `run()`. */
  readonly #loads = new Map<string, Promise<boolean>>();
  readonly #onDefined = new Set<() => void>();
  readonly #onRun = new Set<() => void>();
  readonly #loadModule: typeof loadModule;
  #runsReached = 0;

  constructor(load = loadModule) {
    this.#loadModule = load;
  }

  defined(definition: Definition): void {
    const { module, ordinal } = definition.identity;
    this.#definitions.set(`${ordinal} ${module}`, definition);
    this.#onDefined.forEach((notify) => notify());
  }

  run(): Promise<never> {
    this.#runsReached++;
    this.#onRun.forEach((notify) => notify());
    return new Promise(() => {});
  }

  /** Rejects with the module's own error if it does not load. */
  async find(module: string, ordinal: number): Promise<Definition | { afterRun: boolean }> {
    const key = `${ordinal} ${module}`;
    const runsBefore = this.#runsReached;
    if (!this.#loads.has(module)) this.#loads.set(module, this.#load(module));
    const stoppedAtRun = await this.#loads.get(module);
    if (!this.#definitions.has(key)) await this.#waitFor(key);
    return this.#definitions.get(key) ?? { afterRun: stoppedAtRun || this.#runsReached > runsBefore };
  }

  async #load(module: string): Promise<boolean> {
    let notify!: () => void;
    const reachedRun = new Promise<boolean>((resolve) => this.#onRun.add((notify = (): void => resolve(true))));
    try {
      return await Promise.race([reachedRun, this.#loadModule(module).then(() => false)]);
    } finally {
      this.#onRun.delete(notify);
      // A server that cannot listen says so on the next turn.
      await nextTurn();
    }
  }

  /** An async `main` may still get to the pipeline, for as long as the process has anything else to wait for. */
  #waitFor(key: string): Promise<void> {
    return new Promise((resolve) => {
      const giveUp = (): void => {
        clearTimeout(timer);
        this.#onDefined.delete(check);
        process.off('beforeExit', giveUp).channel?.ref();
        resolve();
      };
      const check = (): void => void (this.#definitions.has(key) && setImmediate(giveUp));
      const timer = setTimeout(giveUp, LATE_DEFINITION_MS).unref();
      this.#onDefined.add(check);
      process.once('beforeExit', giveUp).channel?.unref();
    });
  }
}
