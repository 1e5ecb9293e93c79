// Beam's SDK harness: serves the Fn API to an engine, and has Millrace's workers run the tasks.
import { Harness } from './harness';
import type { HarnessSetting } from './setting';

const harness = new Harness(JSON.parse(process.argv[2]) as HarnessSetting);
let stopping: Promise<void> | undefined;
const stop = (): void => void (stopping ??= harness.stop().finally(() => process.exit(0)));

// An interrupt is for the driver, which ends the job in order.
process
  .on('SIGINT', () => {})
  .on('SIGTERM', stop)
  .on('disconnect', stop);
harness.serve().then(stop, stop);
