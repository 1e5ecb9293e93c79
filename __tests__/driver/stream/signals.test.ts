import { appendFileSync } from 'node:fs';
import { BIN, Project, succeeded, type Started } from '../../package/project';

const JOB = `
  const { fixedWindows, pipeline, tailFile, text } = require('millrace');
  module.exports = pipeline((p) => ({
    counts: p.read(tailFile('times.txt', text))
      .withTimestamps(Number)
      .window(fixedWindows(100))
      .count()
      .map((count, { window }) => [window.start, count]),
  }));`;

(process.platform === 'win32' ? describe.skip : describe)('the command line', () => {
  const start = (project: Project, ...flags: string[]): Started =>
    project.start(process.execPath, [BIN, 'run', 'job.cjs', '--checkpoint-dir', 'checkpoint', ...flags]);

  async function signalled(job: Started, after: RegExp, signal: NodeJS.Signals): Promise<string> {
    await job.printed(after);
    job.child.kill(signal);
    return succeeded(await job.ended).stdout;
  }

  test('prints outputs as they come, stops at a checkpoint on SIGTERM, and drains on SIGUSR2 or --drain', async () => {
    const project = new Project({ 'job.cjs': JOB, 'times.txt': '10\n110\n' }).link();
    expect(await signalled(start(project, '--workers', '2'), /\[0,1]/, 'SIGTERM')).toBe('[0,1]\n');
    appendFileSync(project.path('times.txt'), '120\n210\n');
    expect(await signalled(start(project, '--workers', '1'), /\[100,2]/, 'SIGUSR2')).toBe('[100,2]\n[200,1]\n');
    appendFileSync(project.path('times.txt'), '310\n410\n');
    expect(await signalled(start(project, '--runner', 'direct'), /\[300,1]/, 'SIGINT')).toBe('[300,1]\n');
    appendFileSync(project.path('times.txt'), '420\n');
    expect(succeeded(await start(project, '--runner', 'direct', '--drain').ended).stdout).toBe('[400,1]\n');
  });
});
