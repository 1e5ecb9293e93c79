import { createHash, scrypt } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { inspect, promisify } from 'node:util';
import { outline } from '../../compiler/outline';
import { findUp } from '../../loading/project';
import type { Submission } from '../runner';
import firstRelease from './package-0.1.0.json';

const LOCKFILES = ['package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock'];
/** A step can see the order of an option's keys, so that must show too. */
const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, sorted: false, compact: true };

/**
 * Stands for everything but the input that decides a job's results: its plan, options, source files and installed
 * packages. It is a slow, salted hash, because the options may hold a secret.
 */
export async function jobDigest({ definition, options, compiled }: Submission, salt: string): Promise<string> {
  const { module, ordinal } = definition.identity;
  const lockfiles = module === undefined ? [] : LOCKFILES.flatMap((name) => findUp(name, dirname(module)) ?? []);
  const hash = createHash('sha256');
  hash.update(JSON.stringify([ordinal, definition.sources, outline(compiled.plan), compiled.rewrites]));
  hash.update(inspect(options, IN_FULL));
  for (const file of lockfiles) hash.update(await readFile(file));
  // Version 0.1.0 hashed its own package.json, so every version that can resume its checkpoints hashes the same text.
  hash.update(`${JSON.stringify(firstRelease, undefined, 2)}\n`);
  const slow = promisify<Buffer, string, number, Buffer>(scrypt);
  return (await slow(hash.digest(), salt, 32)).toString('hex');
}
