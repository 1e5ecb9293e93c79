import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { UsageError } from '../base/errors';

export const INSTALL_JAVA =
  'Install Java 17 or 21, as with "conda install -c conda-forge openjdk=21" or "apt install default-jre-headless". ' +
  'Then put java on the PATH, or set JAVA_HOME.';

/** The program in `javaHome`, or without that on the PATH. `engine` is who needs it. */
export function findJava(engine: string, javaHome: string | undefined): string {
  const java = javaHome ? join(javaHome, 'bin', 'java') : onPath('java');
  if (java === undefined) throw new UsageError(`${engine} needs Java, which was not found.\n${INSTALL_JAVA}`);
  if (!existsSync(java)) throw new UsageError(`JAVA_HOME is ${javaHome}, which has no bin/java.\n${INSTALL_JAVA}`);
  return java;
}

export function onPath(program: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => join(folder, program)).find((path) => existsSync(path));
}

/** Where jars are kept from one job to the next. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'millrace');
}
