import { PipelineError } from './errors';

export interface Peers {
  /** What needs them, to start a sentence: `millrace/postgres`. */
  readonly feature: string;
  /** As `npm install` takes them, with a version that runs on Node 20: `pg@8`. */
  readonly packages: readonly string[];
}

/**
 * Loads an optional peer dependency, or says how to install it. `load` is the first to read what was imported from
 * it, which is when an import loads, or calls `import()` with a literal name, so that bundlers see it.
 */
export function loadPeer<Module>(peers: Peers, load: () => Module): Module {
  const explain = (error: unknown): never => {
    throw absence(peers, error) ?? error;
  };
  try {
    const loaded = load();
    const pending = loaded as Partial<Promise<unknown>>;
    return typeof pending.then === 'function' ? (pending.then(undefined, explain) as Module) : loaded;
  } catch (error) {
    return explain(error);
  }
}

/** A peer that is there but broken, or lacks a dependency of its own, keeps its error. */
function absence({ feature, packages }: Peers, error: unknown): PipelineError | undefined {
  const { code, message } = error as { code?: string; message?: string };
  if (code !== 'MODULE_NOT_FOUND' && code !== 'ERR_MODULE_NOT_FOUND') return undefined;
  const wanted = /'([^']+)'/.exec(String(message))?.[1] ?? '';
  const missing = packages
    .map((spec) => spec.replace(/(?<=.)@.*/, ''))
    .find((name) => wanted === name || wanted.startsWith(`${name}/`));
  if (missing === undefined) return undefined;
  return new PipelineError(
    `${feature} needs the package ${missing}, which is not installed.\nRun: npm install ${packages.join(' ')}`,
  );
}
