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

let ownTag: string | undefined;

/** Matches an `ownerTag`, with or without its last part. */
export const OWNER_TAG = /[\da-f]+-\d+(?:\.[\da-f]+)?/;

/**
 * This process's identity in a form for file names, so that a later process can tell whether a file is abandoned:
 * `HOST-PID.START`. Only Linux tells the start cheaply, so elsewhere that part is left out.
 */
export function ownerTag(): string {
  return (ownTag ??= `${hostTag()}-${process.pid}${process.platform === 'linux' ? `.${startTag(process.pid)}` : ''}`);
}

export function livenessOfTag(tag: string): Liveness {
  const [host, pid, start] = tag.split(/[-.]/);
  if (host !== hostTag() || !/^[1-9]\d*$/.test(pid)) return 'elsewhere';
  try {
    process.kill(Number(pid), 0);
  } catch (error) {
    // Another user's process cannot be signalled, and may be hidden in /proc.
    if ((error as NodeJS.ErrnoException).code === 'ESRCH') return 'gone';
    if (startOf(Number(pid)) === undefined) return 'alive';
  }
  return start === undefined || start === startTag(Number(pid)) ? 'alive' : 'gone';
}

/** Equal for processes that see each other's ids. Containers may share a host name without that. */
function hostTag(): string {
  const { host, namespace = '' } = surroundings();
  return shortHash(host + namespace);
}

function startTag(pid: number): string {
  return shortHash(`${surroundings().boot} ${startOf(pid)}`);
}

/** FNV-1a, in hexadecimal. */
export function shortHash(text: string): string {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16);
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
