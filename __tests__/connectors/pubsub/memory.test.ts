import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { EMPTY_LOG, SeenIds } from '../../../lib/connectors/pubsub/seen-ids';
import { eventTime } from '../../../lib/connectors/pubsub/watcher';
import { WatermarkEstimate } from '../../../lib/connectors/pubsub/watermark';
import { folder } from '../driver';

async function add(seen: SeenIds, ...ids: string[]) {
  const fresh = ids.filter((id) => seen.add(id));
  await seen.save();
  return fresh;
}

test('a resumed run knows the ids up to its checkpoint, and no later ones', async () => {
  for (const rememberMs of [0, 1e9]) {
    const path = folder();
    const first = await SeenIds.open(path, rememberMs, EMPTY_LOG);
    await add(first, 'a', 'line\nbreak');
    const { position } = first;
    await add(first, 'b');
    await add(first, 'c');
    const second = await SeenIds.open(path, rememberMs, position);
    expect(await add(second, 'a', 'line\nbreak', 'c', 'c')).toEqual(['c']);
    expect(await add(await SeenIds.open(path, rememberMs, second.position), 'a', 'b', 'c')).toEqual(['b']);
    rmSync(join(path, 'ids-v1-0'));
    await expect(SeenIds.open(path, rememberMs, position)).rejects.toThrow('has lost the ids');
  }
});

test('old ids are forgotten, in memory and on disk', async () => {
  const path = folder();
  const seen = await SeenIds.open(path, 0, EMPTY_LOG);
  for (let id = 0; id < 30; id++) await add(seen, `${id}`);
  await seen.release(seen.position);
  expect(readdirSync(path)).toHaveLength(10);
  expect(await add(await SeenIds.open(path, 0, seen.position), '19', '20')).toEqual(['19']);
  expect(await add(seen, '19', '20')).toEqual(['19']);
});

test('the watermark follows the oldest recent message, waits at first and in an outage, and then follows the clock', () => {
  const estimate = new WatermarkEstimate(100, 5, undefined, 0);
  const at = (now: number, limit = Infinity) => estimate.at(now, limit);
  estimate.saw(2000, 10);
  estimate.saw(1000, 50);
  estimate.saw(3000, 90);
  expect([at(99), at(100), at(150), at(151, 2500), at(152)]).toEqual([-Infinity, 995, 995, 2495, 2995]);
  estimate.saw(1, 160);
  expect([at(260), estimate.isIdle(260), at(300), estimate.isIdle(300)]).toEqual([2995, false, 3035, true]);
  estimate.hold(300);
  expect([at(399), estimate.isIdle(399)]).toEqual([3035, false]);
});

test('a day that the calendar lacks is no event time', () => {
  const at = (day: string) => eventTime({ attributes: { at: `${day}T00:00:00Z` } }, 'at');
  expect([at('2024-02-29'), at('2024-02-30')]).toEqual([Date.UTC(2024, 1, 29), NaN]);
});
