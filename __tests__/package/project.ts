import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const ROOT = join(__dirname, '../..');
export const BIN = join(ROOT, 'bin/millrace.js');

export interface Ended {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface Started {
  child: ChildProcessWithoutNullStreams;
  ended: Promise<Ended>;
  /** Resolves with the first match in what the process has printed to either stream. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
}

const folders: string[] = [];
const children = new Set<ChildProcessWithoutNullStreams>();

afterAll(() => {
  for (const child of children) child.kill('SIGKILL');
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A user's folder outside the checkout, removed when the test file ends. */
export class Project {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-project-')));

  constructor(files: Record<string, string | Uint8Array> = {}) {
    folders.push(this.folder);
    this.write(files);
  }

  /** Makes the built checkout, and any of its own packages, importable. */
  link(...packages: string[]): this {
    for (const name of ['millrace', ...packages]) {
      mkdirSync(dirname(this.path('node_modules', name)), { recursive: true });
      symlinkSync(name === 'millrace' ? ROOT : join(ROOT, 'node_modules', name), this.path('node_modules', name));
    }
    return this;
  }

  path(...names: string[]): string {
    return join(this.folder, ...names);
  }

  write(files: Record<string, string | Uint8Array>): void {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(this.path(name)), { recursive: true });
      writeFileSync(this.path(name), content);
    }
  }

  read(name: string): string {
    return readFileSync(this.path(name), 'utf8');
  }

  lines(name: string): string[] {
    return this.read(name).split('\n').slice(0, -1);
  }

  start(command: string, args: string[], env: Record<string, string> = {}): Started {
    const child = spawn(command, args, { cwd: this.folder, env: { ...process.env, FORCE_COLOR: undefined, ...env } });
    children.add(child);
    const output = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
    const ended = new Promise<Ended>((resolve, reject) => {
      child.on('error', reject).on('close', (code) => {
        children.delete(child);
        resolve({ code, ...output });
      });
    });
    const printed = (pattern: RegExp) =>
      new Promise<RegExpExecArray>((resolve, reject) => {
        const look = () => {
          const match = pattern.exec(output.stdout + output.stderr);
          if (match) resolve(match);
        };
        look();
        child.stdout.on('data', look);
        child.stderr.on('data', look);
        ended.then(() => reject(new Error(`Ended without printing ${pattern}:\n${output.stderr}`)), reject);
      });
    return { child, ended, printed };
  }

  run(command: string, args: string[], env?: Record<string, string>): Promise<Ended> {
    const { child, ended } = this.start(command, args, env);
    child.stdin.end();
    return ended;
  }

  node(...args: string[]): Promise<Ended> {
    return this.run(process.execPath, args);
  }

  millrace(...args: string[]): Promise<Ended> {
    return this.node(BIN, ...args);
  }
}

/** Fails with all that the process printed, unless it exited with 0. */
export function succeeded(ended: Ended): Ended {
  if (ended.code !== 0) throw new Error(`Exit code ${ended.code}\n${ended.stderr}\n${ended.stdout}`);
  return ended;
}
