import { tmpdir } from 'node:os';
import { UsageError } from '../../base/errors';
import type { RunSettings } from '../../runners/settings';
import { ExitCode } from '../exit';
import { settingsFrom, valueOf } from '../flags';
import type { Invocation } from '../invocation';
import { optionsFrom } from '../pipeline-flags';
import { print } from '../stdout';
import { UserFile } from '../user-file';
import { describeFindings, findingsOf } from './findings';
import { previewOf, type Preview } from './rewrite';

const USED_FLAGS = ['--preview', '--json', '--quiet', '--memory', '--temp-dir', '--no-optimize'];

/** A script's own `run()` never returns, so what it would do with the result is not done either. */
export async function previewCommand(invocation: Invocation): Promise<number> {
  const { flags } = invocation;
  const file = new UserFile(invocation.target, () => new Promise(() => undefined));
  const { job, options, settings } = await file.choose();
  const others = file.hasCalledRun ? file.defined.map((other) => other.options) : [];
  const allOptions = optionsFrom(invocation, job.options, options, others);
  const { memory, tempDir = tmpdir() } = settingsFrom(flags, settings as RunSettings | undefined);
  const limit = valueOf(flags, '--preview')!;
  if (flags['--detach']) throw new UsageError('A preview cannot run detached. Leave out --detach.');
  const note = (text: string): void => void (flags['--quiet'] || process.stderr.write(`${text}\n`));
  const unused = Object.keys(flags).filter((flag) => !USED_FLAGS.includes(flag));
  if (unused.length > 0) note(`A preview runs in this process and writes nothing, so it ignores ${unused.join(', ')}.`);

  const abort = new AbortController();
  process.once('SIGINT', () => abort.abort()).once('SIGTERM', () => abort.abort());
  // Without rewrites, since rows would lack the fields that no step reads.
  const direct: RunSettings = { runner: 'direct', optimize: false, memory, tempDir, signal: abort.signal };
  let preview: Preview | undefined;
  try {
    const result = await job.execute(allOptions, direct, (plan) => (preview = previewOf(plan, limit, tempDir)).plan);
    await show(preview as Preview, '--json' in flags, true);
    note(closingWords(preview as Preview, result.deadLetters));
    return ExitCode.done;
  } catch (error) {
    if (preview) await show(preview, '--json' in flags, false);
    if (abort.signal.aborted) return ExitCode.interrupted;
    throw error;
  }
}

/** After a failure, what led up to it is shown. */
function show(preview: Preview, asJson: boolean, isComplete: boolean): Promise<void> {
  const findings = findingsOf(preview).filter(({ count }) => isComplete || count > 0);
  if (asJson) return print(findings.map((finding) => `${JSON.stringify(finding)}\n`).join(''));
  return print(describeFindings(findings, process.stdout.columns || Infinity));
}

function closingWords({ samples, skippedWrites }: Preview, deadLetters: Readonly<Record<string, number>>): string {
  const [firstSkipped] = skippedWrites;
  const lines = [
    ...Object.entries(deadLetters).map(([step, count]) => `Dead letters from "${step}": ${count}.`),
    firstSkipped !== undefined &&
      `Files that steps would have changed: ${skippedWrites.size}, such as ${firstSkipped}.`,
    samples.some(({ details }) => details.quota?.isCut)
      ? 'Nothing was written. Joins, side inputs and totals saw only the first records of each source.'
      : 'Nothing was written.',
  ];
  return lines.filter(Boolean).join('\n');
}
