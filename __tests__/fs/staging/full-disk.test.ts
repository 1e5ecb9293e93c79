import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Project, succeeded } from '../../package/project';

/** The arguments of `unshare` that run a command with a small disk at `folder`, which no other process sees. */
const withSmallDisk = (folder: string, ...command: string[]) => [
  ...['--map-root-user', '--mount', 'sh', '-c'],
  'mount -t tmpfs -o size=512k,nr_inodes=100 tmpfs "$0" && exec "$@"',
  folder,
  ...command,
];

const canMount = spawnSync('unshare', withSmallDisk(tmpdir(), 'true')).status === 0;
const isSkipped = !canMount && !process.env.MILLRACE_REQUIRE_SERVERS;
if (isSkipped) process.stderr.write('Skipped "a full disk": this user cannot mount a tmpfs with unshare.\n');

async function outcomeOf(name: string, kind: string) {
  const script = readFileSync(join(__dirname, '../fixtures/full-disk.cjs'));
  const project = new Project({ 'full-disk.cjs': script, 'disk/.keep': '' }).link();
  const ended = await project.run('unshare', withSmallDisk('disk', process.execPath, 'full-disk.cjs', name, kind));
  return JSON.parse(succeeded(ended).stdout);
}

const FULL = /the disk is full|no space left on device/;

(isSkipped ? describe.skip : describe).each(['pages', 'inodes'])('a disk that runs out of %s', (kind) => {
  test.each(['file', 'shards', 'keys'])('at any point leaves earlier output and nothing else: %s', async (name) => {
    const { before, failures, after } = await outcomeOf(name, kind);
    expect(failures.length).toBeGreaterThan(2);
    for (const failure of failures) expect(failure).toEqual({ error: expect.stringMatching(FULL), left: before });
    expect(after).toEqual({ names: before.names, text: before.text.replaceAll('old', 'new') });
  });

  test.each(['appended', 'rolling'])('stops a stream, which resumes with each record once: %s', async (name) => {
    const { errors, text } = await outcomeOf(name, kind);
    expect(errors.length).toBeGreaterThan(2);
    for (const error of errors) expect(error).toMatch(FULL);
    expect(text.match(/\d+/g).map(Number)).toEqual([...Array(600).keys()]);
  });
});

(isSkipped ? test.skip : test)('a full temporary folder fails the job, and is left empty', async () => {
  expect(await outcomeOf('spill', 'pages')).toEqual({ error: expect.stringMatching(FULL), left: [] });
});
