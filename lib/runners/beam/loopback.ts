import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { GRACE_MS } from '../../driver/runner';
import type { Program } from '../cluster/program';
import { MILLRACE_ROOT } from '../cluster/shipping/packages';
import {
  beamFnExternalWorkerPoolDefinition,
  Server,
  ServerCredentials,
  type IBeamFnExternalWorkerPool,
} from './protocol';
import { HARNESS, type HarnessSetting } from './worker/setting';

/** Beam's external worker pool: starts workers on this machine, whenever the engine asks. */
export async function startLoopbackPool(
  { launcher, archive }: Program,
  folder: string,
  slots: number,
): Promise<{ readonly endpoint: string; close(): Promise<void> }> {
  const program = join(folder, 'unpacked');
  const unpacked = promisify(execFile)(process.execPath, [launcher, archive, program]);
  unpacked.catch(() => {});
  const workers = new Set<ChildProcess>();
  const pool: IBeamFnExternalWorkerPool = {
    startWorker({ request: { workerId: id, controlEndpoint, loggingEndpoint } }, respond) {
      const start = (): void => {
        const scratch = mkdtempSync(join(folder, 'worker-'));
        const setting: HarnessSetting = {
          id,
          control: controlEndpoint!.url,
          logging: loggingEndpoint?.url,
          program,
          scratch,
          slots,
        };
        // It ends when the channel closes, also if the driver is killed.
        const child = spawn(process.execPath, [join(MILLRACE_ROOT, HARNESS), JSON.stringify(setting)], {
          stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
        });
        workers.add(child.on('exit', () => workers.delete(child)));
        respond(null, { error: '' });
      };
      unpacked.then(start).catch((error: Error) => respond(null, { error: error.message }));
    },
    // Two of Flink's task managers may give their workers the same id. Each ends when the engine hangs up on it.
    stopWorker: (_, respond) => respond(null, { error: '' }),
  };
  const server = new Server();
  server.addService(beamFnExternalWorkerPoolDefinition, pool);
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', ServerCredentials.createInsecure());
  return {
    endpoint: `127.0.0.1:${port}`,
    async close(): Promise<void> {
      server.forceShutdown();
      await unpacked.catch(() => {});
      const exits = [...workers].map((child) => once(child, 'exit'));
      for (const child of workers) if (child.connected) child.disconnect();
      // A process that a harness leaves behind ends with its input.
      const timer = setTimeout(() => workers.forEach((child) => child.kill('SIGKILL')), 2 * GRACE_MS);
      await Promise.all(exits).finally(() => clearTimeout(timer));
    },
  };
}
