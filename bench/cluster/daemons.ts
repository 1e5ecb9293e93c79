import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, closeSync, existsSync, mkdirSync, openSync, readFileSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const PATIENCE_MS = 180_000;

/** Servers that outlive the process that starts them. Each has a folder, a log and a process group of its own. */
export class Daemons {
  readonly #folder: string;
  readonly #record: string;
  #failure: string | undefined;

  constructor(folder: string) {
    this.#folder = folder;
    this.#record = join(folder, 'processes');
  }

  get areRecorded(): boolean {
    return existsSync(this.#record);
  }

  folderOf(name: string): string {
    mkdirSync(join(this.#folder, name), { recursive: true });
    return join(this.#folder, name);
  }

  start(name: string, [program, ...args]: readonly string[], env: NodeJS.ProcessEnv): void {
    const cwd = this.folderOf(name);
    const log = openSync(join(cwd, 'log'), 'w');
    const child = spawn(program, args, { cwd, env, detached: true, stdio: ['ignore', log, log] });
    closeSync(log);
    const fail = (): void =>
      void (this.#failure ??= `${name} ended:\n${readFileSync(join(cwd, 'log'), 'utf8').slice(-2000)}`);
    child.once('error', fail).once('exit', fail).unref();
    if (child.pid !== undefined) appendFileSync(this.#record, `${child.pid} ${startTimeOf(child.pid)}\n`);
  }

  async until(what: string, isReady: () => Promise<unknown>): Promise<void> {
    for (const deadline = Date.now() + PATIENCE_MS; !(await isReady().catch(() => false)); await sleep(200)) {
      if (this.#failure || Date.now() > deadline) throw new Error(this.#failure ?? `${what} did not start in time.`);
    }
  }

  /** A worker's executors are in its group. The start time tells a daemon from a later process with its id. */
  async stop(): Promise<void> {
    if (!this.areRecorded) return;
    for (const line of readFileSync(this.#record, 'utf8').trim().split('\n')) {
      const pid = parseInt(line, 10);
      const isRunning = (): boolean => line === `${pid} ${startTimeOf(pid)}`;
      if (isRunning()) process.kill(-pid, 'SIGKILL');
      while (isRunning()) await sleep(20);
    }
    rmSync(this.#record);
  }
}

function startTimeOf(pid: number): string | undefined {
  const { stdout } = spawnSync('ps', ['-o', 'stat=,lstart=', '-p', String(pid)], { encoding: 'utf8' });
  return /^\s*[^Z\s]\S*\s+(.+)/.exec(stdout)?.[1];
}

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}
