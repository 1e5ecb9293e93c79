import type { Invocation } from '../invocation';

// Not in arguments, which every user of the machine can list, since the command line may hold a secret.
const VARIABLE = 'MILLRACE_DETACHED_COMMAND';

interface Handover extends Omit<Invocation, 'ownFlags'> {
  readonly ownFlags: readonly (readonly [string, string])[];
  readonly argv: string[];
}

/** The environment that tells a detached driver what to run. */
export function handOver(invocation: Invocation): Record<string, string> {
  const handover: Handover = { ...invocation, ownFlags: [...invocation.ownFlags], argv: process.argv };
  return { [VARIABLE]: JSON.stringify(handover) };
}

/** Leaves the process looking as it would in the foreground, to the user's script and to workers. */
export function takeOver(): Invocation {
  const { argv, ownFlags, ...rest } = JSON.parse(process.env[VARIABLE] as string) as Handover;
  delete process.env[VARIABLE];
  process.argv = argv;
  return { ...rest, ownFlags: new Map(ownFlags) };
}
