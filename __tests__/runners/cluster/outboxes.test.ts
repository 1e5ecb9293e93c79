import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Outboxes } from '../../../lib/runners/cluster/worker/outboxes';

test("parts and parts of retractions are both named by their paths on the driver's disk", () => {
  const folder = mkdtempSync(join(tmpdir(), 'millrace-outboxes-'));
  const outboxes = new Outboxes({ 3: { partPrefix: '/driver/part-' } }, [3], folder);
  const { partPrefix } = outboxes.tickets[3] as { partPrefix: string };
  const named = (prefix: string) => ({
    parts: { 3: { path: `${prefix}a` } },
    retracted: { 3: { path: `${prefix}r` } },
  });
  expect(outboxes.export(named(partPrefix) as never, 0, () => {})).toEqual(named('/driver/part-'));
  rmSync(folder, { recursive: true });
});
