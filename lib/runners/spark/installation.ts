import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { UsageError } from '../../base/errors';

export interface Installation {
  readonly sparkHome: string;
  readonly java: string;
  /** What makes Spark's scripts use the same two. */
  readonly environment: Readonly<Record<string, string>>;
}

const INSTALL_SPARK =
  'Install it with "conda install -c conda-forge pyspark openjdk" or "pip install pyspark", or unpack a release from ' +
  'https://spark.apache.org/downloads.html. Then put spark-submit on the PATH, or set SPARK_HOME.';
const INSTALL_JAVA =
  'Install Java 17 or 21, as with "conda install -c conda-forge openjdk=21" or "apt install default-jre-headless". ' +
  'Then put java on the PATH, or set JAVA_HOME.';

export function findInstallation(): Installation {
  const sparkHome = findSpark();
  const javaHome = findJavaHome(sparkHome);
  const java = javaHome === undefined ? onPath('java') : join(javaHome, 'bin', 'java');
  if (java === undefined) throw new UsageError(`Spark needs Java, which was not found.\n${INSTALL_JAVA}`);
  if (!existsSync(java)) throw new UsageError(`JAVA_HOME is ${javaHome}, which has no bin/java.\n${INSTALL_JAVA}`);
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

function onPath(program: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, program)).find((path) => existsSync(path));
}
