import { execFile } from 'node:child_process';
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findSeaweed } from '../../bench/cluster/seaweed';
import { findInstallation } from '../../lib/runners/spark/installation';
import { useOnlyAws } from './program';

const SCRIPT = [require.resolve('tsx/cli'), join(__dirname, '../../bench/cluster.ts')];
const START_MS = 300_000;

/** A standalone master, two workers and SeaweedFS, as bench/cluster.ts starts them. */
export class SparkCluster {
  folder = '';
  environment: Record<string, string> = {};

  get master(): string {
    return this.environment.SPARK_MASTER;
  }

  async start(): Promise<void> {
    this.folder = realpathSync(mkdtempSync(join(tmpdir(), 'millrace-cluster-')));
    const { stdout } = await this.#script('start');
    this.environment = Object.fromEntries(
      [...stdout.matchAll(/^export (\w+)='(.*)'$/gm)].map((match) => match.slice(1)),
    );
    useOnlyAws(this.environment, this.folder);
  }

  async stop(): Promise<void> {
    await this.#script('stop');
    rmSync(this.folder, { recursive: true, force: true });
  }

  #script(command: string) {
    return promisify(execFile)(process.execPath, [...SCRIPT, command, this.folder], { env: process.env });
  }
}

/** Declares tests that need Spark. Where it is not installed they are skipped, or fail if MILLRACE_REQUIRE_SERVERS is set. */
export function describeWithSpark(name: string, declare: () => void, needs: (() => unknown)[] = []): void {
  try {
    for (const find of [findInstallation, ...needs]) find();
  } catch (error) {
    if (process.env.MILLRACE_REQUIRE_SERVERS) return test(name, () => Promise.reject(error));
    process.stderr.write(`Skipped "${name}": ${(error as Error).message.replace('\n', ' ')}\n`);
    return describe.skip(name, declare);
  }
  describe(name, declare);
}

export function describeWithCluster(name: string, declare: (cluster: SparkCluster) => void): void {
  const cluster = new SparkCluster();
  const withServers = () => {
    beforeAll(() => cluster.start(), START_MS);
    afterAll(() => cluster.stop());
    describe('with two workers', () => declare(cluster));
  };
  describeWithSpark(name, withServers, [findSeaweed]);
}
