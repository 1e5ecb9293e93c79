import { readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { UsageError } from '../../../base/errors';
import { cacheFolder, findJava } from '../../java';

const RUNNER_JAR = /^beam-runners-flink-(\d+\.\d+)-.*\.jar$/;
/** Flink's own scripts open these packages, for its serialisers and its buffers. */
const OPENED = ['lang', 'lang.reflect', 'net', 'io', 'nio', 'text', 'time', 'util', 'util.concurrent']
  .map((name) => `java.${name}`)
  .concat('java.util.concurrent.atomic', 'java.util.concurrent.locks', 'sun.nio.ch');

export interface Installation {
  /** The folder of the jars, or the one jar. */
  readonly place: string;
  /** Java with its options, up to the name of a main class. */
  readonly command: readonly string[];
  /** Such as `2.1`, if the name of the runner's jar tells it. */
  readonly flinkVersion: string | undefined;
}

export function findInstallation(named = process.env.FLINK_JARS): Installation {
  const java = findJava('Flink', process.env.JAVA_HOME);
  const place = resolve(named || join(cacheFolder(), 'flink'));
  const found = statSync(place, { throwIfNoEntry: false });
  const isOneJar = found?.isFile() === true && place.endsWith('.jar');
  const names = found?.isDirectory() ? readdirSync(place) : isOneJar ? [basename(place)] : [];
  const flinkVersion = names.map((name) => RUNNER_JAR.exec(name)?.[1]).find(Boolean);
  if (!flinkVersion && !isOneJar) {
    throw new UsageError(
      `The flink runner needs the jars of Beam's Flink runner, which are not in ${place}.\n${howToFetch(place)}`,
    );
  }
  const opens = OPENED.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`);
  return { place, command: [java, ...opens, '-cp', isOneJar ? place : join(place, '*')], flinkVersion };
}

function howToFetch(folder: string): string {
  return (
    `Fetch them with Maven: mvn -q -f "${join(__dirname, 'pom.xml')}" -DoutputDirectory="${folder}"\n` +
    "Or name their folder, or the jar of Beam's Flink job server, with --flink-jars or FLINK_JARS."
  );
}
