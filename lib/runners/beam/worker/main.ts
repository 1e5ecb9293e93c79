// Beam's SDK harness: serves the Fn API to an engine, and has Millrace's workers run the tasks.
import { rmSync } from 'node:fs';
import { Harness } from './harness';
import type { HarnessSetting } from './setting';

const setting = JSON.parse(process.argv[2]) as HarnessSetting;
const harness = new Harness(setting);
let stopping: Promise<void> | undefined;
const stop = (): void => void (stopping ??= harness.stop().finally(() => process.exit(0)));

// A signal to a whole process group is for the driver, which may need this process for a savepoint.
process
  .on('SIGINT', () => {})
  .on('SIGTERM', () => {})
  .on('disconnect', stop)
  .on('exit', () => setting.temporary && rmSync(setting.temporary, { recursive: true, force: true }));
harness.serve().then(stop, stop);
