import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  openSync,
  readlinkSync,
  readSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import picomatch from 'picomatch';
import { writeAtomicallySync } from '../../base/atomic-write';
import { UsageError } from '../../base/errors';
import type { Plan } from '../../plan/nodes';
import { stepTitle } from '../../plan/step-name';

const MAX_LINKS = 40;

/** A file about a job, such as its report. Trouble with it is found before the job starts, or else only warned of. */
export class ReportFile {
  readonly name: string;
  isWritten = false;
  readonly #flag: string;
  readonly #path: string;
  readonly #warn: (message: string) => void;

  constructor(flag: string, name: string, warn: (message: string) => void) {
    this.name = name;
    this.#flag = flag;
    this.#path = resolve(name);
    this.#warn = warn;
    try {
      if (/^[a-z][\w+.-]+:\/\//i.test(name)) throw new Error('it is not a local path');
      if (/[\\/]$/.test(name) || statSync(this.#path, { throwIfNoEntry: false })?.isDirectory()) {
        throw new Error('it is a folder');
      }
      mkdirSync(dirname(this.#path), { recursive: true });
      accessSync(this.#isReplaceable() ? dirname(this.#path) : this.#path, constants.W_OK);
    } catch (error) {
      throw new UsageError(`Flag ${flag} cannot write ${name}: ${(error as Error).message}.\nName another file.`);
    }
  }

  /** Throws if the job reads or writes this very file. */
  refuseIfUsedBy(plan: Plan): void {
    for (const node of plan.nodes) {
      const source = node.kind === 'read' ? node.source.get() : undefined;
      const connector = node.kind === 'write' ? node.sink.get() : source;
      // A bounded source lists its files before this one is made.
      const mayMatch = !source || source.unbounded !== undefined || existsSync(this.#path);
      const names = (address: string): boolean =>
        realPath(address) === realPath(this.#path) ||
        // In a table, it would be taken for data by the next run.
        (source !== undefined && realPath(this.#path).startsWith(realPath(address) + sep)) ||
        (mayMatch && matches(address, this.#path));
      if (!connector || !(source?.addresses ?? [connector.address]).some(names)) continue;
      const use = `the step ${stepTitle(plan, node.step)} ${source ? 'reads' : 'writes'}`;
      throw new UsageError(`Flag ${this.#flag} names ${this.name}, which ${use}. Name another file.`);
    }
  }

  /** Whoever has the file open sees the old content or the new, and never half. */
  write(content: string): void {
    const draft = `${this.#path}.${process.pid}.tmp`;
    try {
      if (this.#isReplaceable()) writeAtomicallySync(this.#path, content, { draft });
      else writeFileSync(this.#path, content);
      this.isWritten = true;
    } catch (error) {
      this.isWritten = false;
      this.#warn(`Warning: cannot write ${this.name}: ${(error as Error).message}`);
    }
  }

  /** A link or a device is written through. */
  #isReplaceable(): boolean {
    return lstatSync(this.#path, { throwIfNoEntry: false })?.isFile() ?? true;
  }
}

/** How a report, a CPU profile and a heap profile start. */
const OWN_START = /^(<!doctype html>[^]*<title>Millrace<\/title>|\{"(nodes":\[|head":)\{"id":\d+,"callFrame")/;

/** Removes what an earlier run wrote there, which would pass for this run's if this one ended before its job began. */
export function removeEarlier(path: string): void {
  try {
    const { size } = statSync(path);
    if (size === 0 || !OWN_START.test(headOf(path))) return;
    if (lstatSync(path).isFile()) rmSync(path);
    else writeFileSync(path, '');
  } catch {
    // Trouble with the file is reported when it is opened.
  }
}

function headOf(path: string): string {
  const [file, head] = [openSync(path, 'r'), Buffer.alloc(1024)];
  const length = readSync(file, head);
  closeSync(file);
  return head.toString('utf8', 0, length);
}

/** Whether `address`, as a pattern, takes in `path`. */
function matches(address: string, path: string): boolean {
  const [pattern, file] = [realPath(address), realPath(path)];
  const parts = pattern.split(sep);
  const fixed = parts.findIndex((part, at) => part !== file.split(sep)[at]);
  return fixed >= 0 && picomatch.isMatch(file.split(sep).slice(fixed).join('/'), parts.slice(fixed).join('/'));
}

/** With its links followed, whether or not it is there yet. */
function realPath(given: string, depth = 0): string {
  const path = resolve(given);
  if (dirname(path) === path) return path;
  const real = join(realPath(dirname(path), depth), basename(path));
  try {
    return depth > MAX_LINKS ? real : realPath(resolve(dirname(real), readlinkSync(real)), depth + 1);
  } catch {
    return real;
  }
}
