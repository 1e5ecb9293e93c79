import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** A server that tests start on loopback. */
export interface Part {
  /** What to say if it is not installed. */
  readonly absence: string | undefined;
  /** What points Millrace at it. */
  readonly env: Record<string, string>;
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Runs after each test. */
  reset?(): void;
}

export function onPath(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find(existsSync);
}

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

/** Starts a program, and waits until `ready` no longer throws. */
export async function startProgram(path: string, args: string[], ready: () => Promise<unknown>, options = {}) {
  const child = spawn(path, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  child.stderr.on('data', (text) => (log = (log + text).slice(-4000)));
  for (const deadline = Date.now() + 90_000; ; await sleep(100)) {
    try {
      await ready();
      return child;
    } catch (error) {
      if (child.exitCode === null && Date.now() < deadline) continue;
      await stopProgram(child);
      throw new Error(`${path} did not start: ${error}\n${log}`);
    }
  }
}

export async function stopProgram(child: ChildProcess | undefined): Promise<void> {
  if (child?.exitCode !== null || child.signalCode !== null) return;
  child.kill('SIGKILL');
  await once(child, 'exit');
}

/** Puts `environment` in place of all that could lead the AWS SDK elsewhere. `folder` has no file named `none`. */
export function useOnlyAws(environment: Record<string, string>, folder: string): void {
  for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) delete process.env[name];
  const nowhere = { AWS_CONFIG_FILE: join(folder, 'none'), AWS_SHARED_CREDENTIALS_FILE: join(folder, 'none') };
  Object.assign(process.env, environment, nowhere);
}
