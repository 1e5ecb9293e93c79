import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { constants, existsSync } from 'node:fs';
import { access, mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { UsageError } from '../../base/errors';
import type { Installation } from './installation';

const SOURCES = join(__dirname, 'driver');
/** The compiler runs for seconds, which is too short for the JVM's best code to pay. */
const QUICK_JVM = ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

/**
 * The Spark application, compiled on first use by the Scala compiler that every Spark has among its jars. So it fits
 * that very Spark, and a Java runtime is enough.
 */
export async function driverJar({ sparkHome, java }: Installation, signal: AbortSignal): Promise<string> {
  const sources = (await readdir(SOURCES)).sort().map((name) => join(SOURCES, name));
  const core = (await readdir(join(sparkHome, 'jars'))).find((name) => name.startsWith('spark-core')) ?? '';
  const hash = createHash('sha256').update(core);
  for (const source of sources) hash.update(await readFile(source));
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'millrace');
  const jar = join(folder, `spark-driver-${hash.digest('hex').slice(0, 16)}.jar`);
  if (existsSync(jar)) return jar;

  const writable = mkdir(folder, { recursive: true, mode: 0o700 }).then(() => access(folder, constants.W_OK));
  await writable.catch((error: Error) => {
    throw new UsageError(
      `Cannot keep the Spark driver in ${folder}: ${error.message}\nSet XDG_CACHE_HOME to a writable folder.`,
    );
  });
  const draft = join(folder, `${randomUUID()}.jar`);
  const compiler = [...QUICK_JVM, '-cp', join(sparkHome, 'jars', '*'), 'scala.tools.nsc.Main', '-usejavacp', '-nowarn'];
  try {
    await promisify(execFile)(java, [...compiler, '-d', draft, ...sources], { signal });
    await rename(draft, jar);
    return jar;
  } catch (error) {
    const { stdout = '', stderr = '', message } = error as Error & { stdout?: string; stderr?: string };
    throw new UsageError(
      `Cannot compile the Spark driver against ${core}. Millrace is tested with Spark 4.1, on Java 21.\n` +
        ((stdout + stderr).trim().slice(0, 2000) || message),
    );
  } finally {
    await rm(draft, { force: true });
  }
}
