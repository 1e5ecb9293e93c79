import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jsonl, pipeline } from '../../lib';
import { folder } from './driver';

// Runs unbounded jobs in this process, and waits for what they do.

export const QUICKLY = { runner: 'direct', checkpointEvery: 10 } as const;

export const linesOf = (path: string) => (existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : []);

/** Every file of a folder, hidden ones too, with its text. */
export const textsIn = (path: string): Record<string, string> =>
  Object.fromEntries(readdirSync(path).map((name) => [name, readFileSync(join(path, name), 'utf8')]));

const running = new Set<() => Promise<unknown>>();
afterEach(() => Promise.all([...running].map((abort) => abort())));

export function start(job: any, options: object = {}, settings: object = {}) {
  const [stop, drain, abort] = [new AbortController(), new AbortController(), new AbortController()];
  const signals = { stop: stop.signal, drain: drain.signal, signal: abort.signal };
  const done: Promise<any> = job.run(options, { ...QUICKLY, ...signals, ...settings });
  let hasEnded = false;
  const settled = done.catch(() => {}).then(() => (hasEnded = true));
  const kill = () => (abort.abort(), settled);
  running.add(kill);
  return {
    done,
    abort: kill,
    stop: () => (stop.abort(), done),
    drain: () => (drain.abort(), done),
    async until(holds: () => unknown) {
      for (let isOver = hasEnded; !(await holds()); isOver = hasEnded, await sleep(5)) {
        if (isOver) throw new Error(`The job ended before ${holds}: ${JSON.stringify(await done)}`);
      }
    },
  };
}

/** A job that copies a source, and its dead letters, to files. Each run resumes the one before. */
export function copying(chain: (elements: any) => any = (elements) => elements) {
  const root = folder();
  const parsed = (name: string) => linesOf(join(root, name)).map((line) => JSON.parse(line));
  const rows = () => parsed('rows.jsonl');
  return {
    rows,
    bad: () => parsed('bad.jsonl'),
    start(source: any, settings: object = {}) {
      const job = pipeline((p) => {
        const failed = p.deadLetters();
        chain(p.read(source, { deadLetters: failed })).write(jsonl(join(root, 'rows.jsonl')));
        failed
          .map(({ element, error, position }) => ({ element, message: error.message, ...position }))
          .write(jsonl(join(root, 'bad.jsonl')));
      });
      const run = start(job, {}, { checkpointDir: join(root, 'checkpoint'), ...settings });
      return { ...run, has: (count: number) => run.until(() => rows().length >= count) };
    },
  };
}

/** All that a source which ends gives. */
export async function elementsOf(source: any, chain = (elements: any) => elements): Promise<any[]> {
  return (await pipeline((p) => ({ all: chain(p.read(source)) })).run({}, QUICKLY)).outputs.all;
}
