import { Server } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { compile } from '../../compiler/compile';
import { outline } from '../../compiler/outline';
import type { CompiledPlan } from '../../compiler/stage';
import { describeError } from '../../engine/failure';
import { isPipelineEntry } from '../../loading/bundles';
import { loadModule } from '../../loading/load-module';
import type { Definition, Host } from '../../plan/definition';
import { Opaque } from '../../plan/opaque';
import { redact } from '../../plan/redact';
import type { JobOrder, Refusal } from './protocol';

/** How long a module that has loaded, but keeps the process busy, may take to define its pipeline. */
const LATE_DEFINITION_MS = 5000;

/** Builds the driver's plan again, from the user's module, with live closures. `asOnDriver` maps a cluster's paths. */
export async function rebuild(
  order: JobOrder,
  finder: Finder,
  asOnDriver = (line: string): string => line,
): Promise<CompiledPlan | Refusal> {
  const hidden = { secrets: new Opaque(order.secrets) };
  let found: Definition | { afterRun: boolean };
  try {
    // A script that reads its arguments at the top level must come to the same pipeline.
    process.argv = [...order.argv];
    found = await finder.find(order.module, order.ordinal);
  } catch (error) {
    return { reason: 'load', error: describeError(error, hidden) };
  }
  if ('afterRun' in found) return { reason: 'missing', afterRun: found.afterRun };
  const { sources } = found;
  const changed = Object.keys(sources).find((file) => (order.sources[file] ?? sources[file]) !== sources[file]);
  if (changed) return { reason: 'sources', file: changed };
  if (found.name !== order.name) return { reason: 'missing', afterRun: false };
  try {
    const plan = found.plan(order.options);
    const lines = outline(plan, !isPipelineEntry(order.module)).map((line) => asOnDriver(line));
    const at = order.outline.findIndex((line, index) => line !== lines[index]);
    if (at < 0) return compile(plan, order.rewrites);
    return { reason: 'plan', driver: redact(order.outline[at], hidden), worker: redact(lines[at] ?? '', hidden) };
  } catch (error) {
    return { reason: 'build', error: describeError(error, hidden) };
  }
}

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
  #listen: Server['listen'] | undefined;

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

  /**
   * Until `releaseServers`, a server that follows a pipeline in a module that is about to load does not start. As from
   * `run()`, the module gets no answer. This is for a bundle that the driver could not tell from a script.
   */
  holdServers(module: string): void {
    if (this.#loads.has(module)) return;
    const listen = (this.#listen ??= Server.prototype.listen);
    const isHeld = (): boolean => this.#definitions.has(`0 ${module}`);
    const stopLoading = (): void => this.#onRun.forEach((notify) => notify());
    Server.prototype.listen = function (this: Server, ...args: unknown[]): Server {
      if (!isHeld()) return Reflect.apply(listen, this, args) as Server;
      stopLoading();
      return this;
    };
  }

  /** A step may start a server of its own. */
  releaseServers(): void {
    if (this.#listen) Server.prototype.listen = this.#listen;
    this.#listen = undefined;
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
