// The default, a local Flink, and what is refused before any Flink runs.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { UsageError, type RunSettings } from 'millrace';
import { BIN, Project, ROOT, succeeded } from '../../package/project';
import { describeWithProgram } from '../../servers/describe-with';
import { flinkAbsence } from '../../servers/flink';
import { eventually } from '../../servers/kafka';
import { freePorts } from '../../servers/program';
import { counting, surroundings } from './pipelines';

const wordcount = [BIN, 'run', join(ROOT, 'samples/wordcount.ts')];
const onFlink = (settings: RunSettings) => surroundings.run({ checkout: ROOT }, { runner: 'flink', ...settings });
/** The JVM, its watcher and its workers all name their temporary folder. */
const processesIn = ({ folder }: Project) =>
  execFileSync('ps', ['-ww', '-eo', 'args'], { encoding: 'utf8' })
    .split('\n')
    .filter((line) => line.includes(folder));

describe('the error says what to do', () => {
  const failure = async (env: Record<string, string>, ...flags: string[]) => {
    const project = new Project({ 'java/bin/java': '' });
    const { code, stderr } = await project.run(process.execPath, [...wordcount, '--runner', 'flink', ...flags], env);
    expect(code).toBe(2);
    return stderr;
  };

  test('without Java', async () => {
    expect(await failure({ JAVA_HOME: '', PATH: '' })).toMatch(
      /Flink needs Java, which was not found.\nInstall Java 17/,
    );
  });

  test('without the jars, it gives the command that fetches them', async () => {
    const message = await failure({ JAVA_HOME: 'java', FLINK_JARS: '', XDG_CACHE_HOME: 'cache' });
    const [, pom] = /mvn -q -f "(.*)" -DoutputDirectory="\/.*\/cache\/millrace\/flink"/.exec(message)!;
    expect(existsSync(pom)).toBe(true);
  });

  test.each(['ftp://host', 'host:port', 'http://host:8081/#/overview'])('for the master %s', (master) =>
    expect(onFlink({ flink: { master } })).rejects.toThrow('--flink-master (flink.master) must be the address'),
  );

  test('for a savepoint without a checkpoint folder', () =>
    expect(onFlink({ flink: { savepoint: 'x' } })).rejects.toThrow('is for a stream with --checkpoint-dir'));

  test.each([
    ['{"format":2}', /has format 2, and this Millrace reads format 1/],
    ['{"format":1,"jo', /damaged: jobs.json cannot be read.\n.*--flink-savepoint/],
    ['{"format":1,"jobs":[{"id":"a","folder":"/","snapshots":[]}]}', /damaged: jobs.json cannot be read/],
  ])('for the record %s', async (record, message) => {
    const project = new Project({ 'millrace-flink/jobs.json': record });
    const [port] = await freePorts(1);
    const settings = {
      runner: 'flink',
      checkpointDir: project.folder,
      beam: { jobEndpoint: `127.0.0.1:${port}` },
    } as const;
    await expect(counting.run({ folder: project.folder }, settings)).rejects.toThrow(message);
  });
});

describeWithProgram(flinkAbsence(), 'with Java and the jars', () => {
  test('a master that is away, is no Flink, or is another version is refused, and no JVM stays', async () => {
    const project = new Project();
    let answer = '<html>';
    const server = createServer((_, response) => response.end(answer)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const run = (port: number) => onFlink({ tempDir: project.folder, flink: { master: `127.0.0.1:${port}` } });
    const { port } = server.address() as AddressInfo;
    await expect(run(port)).rejects.toThrow(/is not Flink\n.*--flink-master/);
    answer = '{"flink-version":"1.20.1"}';
    await expect(run(port)).rejects.toThrow(/runs Flink 1.20.1, but .*\n.*beam-runners-flink-1.20-job-server/);
    server.close().closeAllConnections();
    await expect(run(port)).rejects.toBeInstanceOf(UsageError);
    await expect(run(port)).rejects.toThrow(/does not answer at http:.*ECONNREFUSED/);
    expect([processesIn(project), readdirSync(project.folder)]).toEqual([[], []]);
  });

  test('a damaged jar is named as the cause', async () => {
    const jars = new Project({ 'server.jar': 'no zip' }).path('server.jar');
    await expect(onFlink({ flink: { jars } })).rejects.toThrow(/did not start.\n[^]*A jar is missing or damaged/);
  });

  test('a stream on a local Flink keeps its window through a killed driver, a stop and an edit, and no JVM stays', async () => {
    const project = new Project({
      'counting.ts': `export { counting as default } from ${JSON.stringify(join(__dirname, 'pipelines'))};`,
    }).link();
    const flags = ['--runner', 'flink', '--checkpoint-dir', 'the state', '--temp-dir', project.path('temp')];
    const start = (...more: string[]) =>
      // In a process group of its own.
      project.start('setsid', [
        process.execPath,
        BIN,
        'run',
        'counting.ts',
        '--folder',
        project.folder,
        ...flags,
        ...more,
      ]);
    const runUntil = async (seen: number, stop: (pid: number) => void, ...more: string[]) => {
      const { child, ended } = start(...more);
      const isSeen = () => existsSync(project.path('seen.txt')) && project.lines('seen.txt').length >= seen;
      await eventually(() => child.exitCode !== null || isSeen());
      stop(child.pid!);
      const result = await ended;
      await eventually(() => processesIn(project).length === 0);
      return result;
    };
    const kept = () => readdirSync(project.path('the state/millrace-flink'));

    project.write({ 'in/1.txt': 'rye\noats\nrye\n' });
    expect(await runUntil(3, (pid) => process.kill(pid, 'SIGKILL'), '--workers', '1')).toMatchObject({ code: null });
    project.write({ 'in/2.txt': 'rye\nbarley\n' });
    const stopped = await runUntil(5, (pid) => process.kill(-pid, 'SIGTERM'), '--workers', '2', '--edited');
    expect(succeeded(stopped).stderr).toMatch(/Flink's savepoint is file:.*\/savepoint-/);
    expect(kept()).toHaveLength(2);
    const locally = await project.millrace(
      'run',
      'counting.ts',
      '--folder',
      project.folder,
      '--edited',
      ...flags.slice(2),
    );
    expect(locally).toMatchObject({ code: 2, stderr: expect.stringMatching(/last ran on Flink.*\n.*--runner flink/) });
    succeeded(await start('--drain', '--workers', '1', '--edited').ended);
    expect(project.lines('all.txt')).toEqual(['2']);
    expect(project.lines('counts.txt').sort()).toEqual(['barley 1', 'oats 1', 'rye 3']);
    expect([project.lines('seen.txt').length, kept(), processesIn(project)]).toEqual([5, ['jobs.json'], []]);
  });
});
