// The command runs this before it loads the library, so that workers boot meanwhile.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { prewarm } from '../runners/local/spawn';

const WITHOUT_WORKERS = ['--help', '-h', '--preview', '--detach'];

/** A cheap guess at whether workers will be wanted. A wrong one only costs time. */
export function prewarmFor(argv: readonly string[]): void {
  const [command, target = ''] = argv;
  const flags = (argv.includes('--') ? argv.slice(0, argv.indexOf('--')) : argv).flatMap((word) => word.split('='));
  const valueOf = (flag: string): string | undefined =>
    flags.includes(flag) ? flags[flags.lastIndexOf(flag) + 1] : undefined;
  const file = target.replace(/#[^#/]*$/, '');
  if (command !== 'run' || flags.some((flag) => WITHOUT_WORKERS.includes(flag)) || !existsSync(file)) return;
  if ((valueOf('--runner') ?? 'local') !== 'local') return;
  const workers = valueOf('--workers');
  if (workers === undefined) prewarm(resolve(file), undefined);
  else if (/^[1-9]\d?$/.test(workers)) prewarm(resolve(file), Number(workers));
}
