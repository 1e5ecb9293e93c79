import { tmpdir } from 'node:os';
import { UsageError } from '../../base/errors';
import type { RunSettings } from '../../runners/settings';
import { ExitCode } from '../exit';
import { valueOf } from '../flags/flag';
import { DETACH, PREVIEW } from '../flags/modes';
import { JSON_LINES, QUIET } from '../flags/watching';
import type { Invocation } from '../invocation';
import { optionsFrom } from '../pipeline-flags';
import { settingsFrom } from '../setting-flags';
import { print } from '../stdout';
import { UserFile } from '../user-file';
import { describeFindings, findingsOf } from './findings';
import { previewOf, type Preview } from './rewrite';

const USED_FLAGS = [PREVIEW.flag, JSON_LINES.flag, QUIET.flag, '--memory', '--temp-dir', '--no-optimize'];

/** A script's own `run()` never returns, so what it would do with the result is not done either. */
export async function previewCommand(invocation: Invocation): Promise<number> {
  const { ownFlags } = invocation;
  const file = new UserFile(invocation.target, () => new Promise(() => undefined));
  const { job, options, settings } = await file.choose();
  const others = file.hasCalledRun ? file.defined.map((other) => other.options) : [];
  const allOptions = optionsFrom(invocation, job.options, options, others);
  const { memory, tempDir = tmpdir() } = settingsFrom(ownFlags, settings as RunSettings | undefined);
  const limit = valueOf(PREVIEW, ownFlags) as number;
  if (ownFlags.has(DETACH.flag)) throw new UsageError('A preview cannot run detached. Leave out --detach.');
  const note = (text: string): void => void (ownFlags.has(QUIET.flag) || process.stderr.write(`${text}\n`));
  const unused = [...ownFlags.keys()].filter((flag) => !USED_FLAGS.includes(flag));
  if (unused.length > 0) note(`A preview runs in this process and writes nothing, so it ignores ${unused.join(', ')}.`);

  const abort = new AbortController();
  process.once('SIGINT', () => abort.abort()).once('SIGTERM', () => abort.abort());
  // Without rewrites, since rows would lack the fields that no step reads.
  const direct: RunSettings = { runner: 'direct', optimize: false, memory, tempDir, signal: abort.signal };
  let preview: Preview | undefined;
  try {
    const result = await job.execute(allOptions, direct, (plan) => (preview = previewOf(plan, limit, tempDir)).plan);
    await show(preview as Preview, ownFlags.has(JSON_LINES.flag), true);
    note(closingWords(preview as Preview, result.deadLetters));
    return ExitCode.done;
  } catch (error) {
    if (preview) await show(preview, ownFlags.has(JSON_LINES.flag), false);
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

function closingWords({ sightings, skippedWrites }: Preview, deadLetters: Readonly<Record<string, number>>): string {
  const [firstSkipped] = skippedWrites;
  const lines = [
    ...Object.entries(deadLetters).map(([step, count]) => `Dead letters from "${step}": ${count}.`),
    firstSkipped !== undefined &&
      `Files that steps would have changed: ${skippedWrites.size}, such as ${firstSkipped}.`,
    sightings.some(({ details }) => details.quota?.isCut)
      ? 'Nothing was written. Joins, side inputs and totals saw only the first records of each source.'
      : 'Nothing was written.',
  ];
  return lines.filter(Boolean).join('\n');
}
