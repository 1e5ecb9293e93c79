import { spawnSync } from 'node:child_process';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';

/** Tells one process from every other, including a later one that is given the same id. */
export interface ProcessIdentity {
  readonly pid: number;
  /** When it started, in a form that is only good for comparing. */
  readonly start: string;
  readonly host: string;
  /** On Linux: the kernel's boot, and the container whose process ids these are. */
  readonly boot?: string;
  readonly namespace?: string;
}

/** `elsewhere`: on another machine or in another container, where this process cannot look. */
export type Liveness = 'alive' | 'gone' | 'elsewhere';

export function ownIdentity(): ProcessIdentity {
  const start = startOf(process.pid);
  if (start === undefined) throw new Error('This system does not tell when a process started: it has no /proc or ps.');
  return { pid: process.pid, start, ...surroundings() };
}

export function livenessOf({ pid, start, host, boot, namespace }: ProcessIdentity): Liveness {
  const here = surroundings();
  const isThisBoot = boot === undefined ? here.boot === undefined && host === here.host : boot === here.boot;
  if (!isThisBoot) return host === here.host ? 'gone' : 'elsewhere';
  if (namespace !== here.namespace) return 'elsewhere';
  return startOf(pid) === start ? 'alive' : 'gone';
}

/** Does nothing unless the id still belongs to that very process. */
export function signalProcess(identity: ProcessIdentity, signal: NodeJS.Signals): void {
  if (livenessOf(identity) !== 'alive') return;
  try {
    process.kill(identity.pid, signal);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
  }
}

function surroundings(): Omit<ProcessIdentity, 'pid' | 'start'> {
  return {
    host: hostname(),
    boot: ifPresent(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()),
    namespace: ifPresent(() => readlinkSync('/proc/self/ns/pid')),
  };
}

/** Undefined if there is no such process, or only its zombie. */
function startOf(pid: number): string | undefined {
  if (process.platform !== 'linux') return startByPs(pid);
  // The second field is the program's name, which may hold spaces and brackets.
  const fields = ifPresent(() => readFileSync(`/proc/${pid}/stat`, 'utf8'))
    ?.replace(/^.*\) /s, '')
    .split(' ');
  return fields && !'ZX'.includes(fields[0]) ? fields[19] : undefined;
}

export function startByPs(pid: number): string | undefined {
  const env = { ...process.env, TZ: 'UTC', LC_ALL: 'C' };
  const { stdout } = spawnSync('ps', ['-o', 'state=', '-o', 'lstart=', '-p', String(pid)], { env, encoding: 'utf8' });
  return /^[^Z\s]\S*\s+(.+)/.exec(stdout?.trim() ?? '')?.[1];
}

function ifPresent(read: () => string): string | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
