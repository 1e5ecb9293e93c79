import { execFile, execFileSync } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { constants, existsSync, readdirSync, realpathSync } from 'node:fs';
import { access, mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { UsageError } from '../../base/errors';
import { cacheFolder, findJava, onPath } from '../java';

const SOURCES = join(__dirname, 'driver');
/** The compiler runs for seconds, which is too short for the JVM's best code to pay. */
const QUICK_JVM = ['-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export interface Installation {
  readonly sparkHome: string;
  readonly java: string;
  /** What makes Spark's scripts use the same two. */
  readonly environment: Readonly<Record<string, string>>;
}

const INSTALL_SPARK =
  'Install it with "conda install -c conda-forge pyspark openjdk" or "pip install pyspark", or unpack a release from ' +
  'https://spark.apache.org/downloads.html. Then put spark-submit on the PATH, or set SPARK_HOME.';

export function findInstallation(): Installation {
  const sparkHome = findSpark();
  const javaHome = findJavaHome(sparkHome);
  const java = findJava('Spark', javaHome);
  return { sparkHome, java, environment: { SPARK_HOME: sparkHome, ...(javaHome && { JAVA_HOME: javaHome }) } };
}

function findSpark(): string {
  const named = process.env.SPARK_HOME;
  if (named && !isSparkHome(named))
    throw new UsageError(`SPARK_HOME is ${named}, which holds no Spark.\n${INSTALL_SPARK}`);
  const submit = onPath('spark-submit');
  const home = named || (submit && homeOf(dirname(realpathSync(submit))));
  if (!home) throw new UsageError(`The spark runner needs Apache Spark, which was not found.\n${INSTALL_SPARK}`);
  return home;
}

/** A release has its scripts in `bin`. pip and conda copy them out of the package, and Homebrew wraps them. */
function homeOf(bin: string): string | undefined {
  const prefix = dirname(bin);
  const pythons = existsSync(join(prefix, 'lib'))
    ? readdirSync(join(prefix, 'lib')).filter((name) => /^python/.test(name))
    : [];
  const packages = pythons.map((python) => join(prefix, 'lib', python, 'site-packages', 'pyspark'));
  return [prefix, join(prefix, 'libexec'), ...packages].find(isSparkHome) ?? askScript(bin);
}

function askScript(bin: string): string | undefined {
  try {
    const script = 'source "$(dirname "$0")/find-spark-home" && printf %s "$SPARK_HOME"';
    const home = execFileSync('bash', ['-c', script, join(bin, 'spark-submit')], { encoding: 'utf8', stdio: 'pipe' });
    return isSparkHome(home) ? home : undefined;
  } catch {
    return undefined;
  }
}

/** A conda environment that has not been activated still has its Java beside its Spark. */
function findJavaHome(sparkHome: string): string | undefined {
  if (process.env.JAVA_HOME) return process.env.JAVA_HOME;
  const beside = join(sparkHome, '..', '..', '..', 'jvm');
  return sparkHome.endsWith('pyspark') && existsSync(join(beside, 'bin', 'java')) ? beside : undefined;
}

function isSparkHome(folder: string): boolean {
  return existsSync(join(folder, 'jars')) && existsSync(join(folder, 'bin', 'spark-submit'));
}

/**
 * The Spark application, compiled on first use by the Scala compiler that every Spark has among its jars. So it fits
 * that very Spark, and a Java runtime is enough.
 */
export async function driverJar({ sparkHome, java }: Installation, signal: AbortSignal): Promise<string> {
  const sources = (await readdir(SOURCES)).sort().map((name) => join(SOURCES, name));
  const core = (await readdir(join(sparkHome, 'jars'))).find((name) => name.startsWith('spark-core')) ?? '';
  const hash = createHash('sha256').update(core);
  for (const source of sources) hash.update(await readFile(source));
  const folder = cacheFolder();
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
