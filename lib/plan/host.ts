import type { Definition } from './definition';

/** A process that loads a user's module for its own ends, a worker or the CLI, and so takes over its `run()`. */
export interface Host<Hosted extends Definition = Definition> {
  readonly kind: 'worker' | 'cli';
  defined(definition: Hosted): void;
  /** Stands in for `job.run(options, settings)` or, resolving to the elements of `streamed`, for `job.stream`. */
  run(definition: Hosted, options: unknown, settings: unknown, streamed?: string): Promise<unknown>;
}

// Global, because the user's module may load another copy of Millrace than the host's.
const HOST: unique symbol = Symbol.for('millrace.host');
const globals = globalThis as { [HOST]?: Host };

export function currentHost(): Host | undefined {
  return globals[HOST];
}

export function installHost<Hosted extends Definition>(host: Host<Hosted>): void {
  globals[HOST] = host;
}
