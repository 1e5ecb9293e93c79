import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { Daemons } from './daemons';
import { startSeaweed } from './seaweed';
import { startSpark } from './spark';

const FOLDERS = ['master', 'worker-1', 'worker-2', 'seaweedfs'];

export interface Cluster {
  readonly master: string;
  /** For whatever submits jobs. */
  readonly environment: Readonly<Record<string, string>>;
}

export async function startCluster(folder: string, { s3 } = { s3: true }): Promise<Cluster> {
  const daemons = new Daemons(folder);
  if (daemons.areRecorded) throw new Error(`A cluster was started in ${folder}. Stop it first.`);
  const starts = [startSpark(daemons), ...(s3 ? [startSeaweed(daemons)] : [])];
  await Promise.allSettled(starts);
  try {
    const environment = Object.assign({}, ...(await Promise.all(starts))) as Record<string, string>;
    return { master: environment.SPARK_MASTER, environment };
  } catch (error) {
    await stopCluster(folder);
    throw error;
  }
}

/** Also removes the servers' data and logs. */
export async function stopCluster(folder: string): Promise<void> {
  await new Daemons(folder).stop();
  for (const name of FOLDERS) rmSync(join(folder, name), { recursive: true, force: true, maxRetries: 5 });
}
