import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shortHash } from '../../../lib/base/process-identity';
import { OutputLock } from '../../../lib/fs/staging/lock';
import { localFileSystem } from '../../../lib/fs/systems/local';
import { folder } from '../../connectors/driver';

afterEach(() => jest.restoreAllMocks());

/** A lock that a run on another host holds. No time passes: `meanwhile` is told how long the wait would have been. */
function heldElsewhere(waits: boolean, meanwhile: (theirs: string, waitedMs: number) => void) {
  const parent = folder();
  const theirs = join(parent, `.millrace-lock-${shortHash('out')}-abc-1.def-00000000`);
  const clock = { waitedMs: 0 };
  writeFileSync(theirs, '');
  jest
    .spyOn(require('node:timers/promises'), 'setTimeout')
    .mockImplementation(async (ms: any) => meanwhile(theirs, (clock.waitedMs += ms)));
  const lock = new OutputLock({ system: localFileSystem, folder: parent, key: 'out', path: 'out', waits });
  return { lock, clock, parent };
}

test.each([true, false])("another host's silent lock is taken over after its lease (waits: %s)", async (waits) => {
  const { lock, clock, parent } = heldElsewhere(waits, () => {});
  await lock.acquire();
  expect(Math.floor(clock.waitedMs / 1000)).toBe(20);
  await lock.release();
  expect(readdirSync(parent)).toEqual([]);
});

test('a commit waits for as long as the other host renews its lock', async () => {
  const { lock, clock } = heldElsewhere(true, (theirs, waitedMs) =>
    waitedMs < 60_000 ? writeFileSync(theirs, `${waitedMs}`) : rmSync(theirs),
  );
  await lock.acquire();
  expect(Math.floor(clock.waitedMs / 1000)).toBe(60);
  await lock.release();
});

test('a stream is refused as soon as the other host renews its lock', async () => {
  const { lock } = heldElsewhere(false, (theirs) => writeFileSync(theirs, '1'));
  await expect(lock.acquire()).rejects.toThrow('another job is writing to it');
});

test('a holder finds out that its lock was taken over', async () => {
  const { lock, parent } = heldElsewhere(true, (theirs) => rmSync(theirs));
  await lock.acquire();
  await lock.assertHeld();
  rmSync(join(parent, readdirSync(parent)[0]));
  await expect(lock.assertHeld()).rejects.toThrow('another run has taken it over');
  await lock.release();
});
