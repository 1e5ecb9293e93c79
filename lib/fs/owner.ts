import { readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { errorCode } from './file-fault';

let host: string | undefined;

/** Names this process in the name of a file, so that a later one can tell whether the file is abandoned. */
export function ownerTag(): string {
  return `${hostTag()}-${process.pid}`;
}

export function isFromThisHost(owner: string): boolean {
  return new RegExp(`^${hostTag()}-\\d+$`).test(owner);
}

/** True only if the owner is known to be dead. */
export function isAbandoned(owner: string): boolean {
  if (!isFromThisHost(owner)) return false;
  try {
    return !process.kill(Number(owner.split('-')[1]), 0);
  } catch (error) {
    return errorCode(error) === 'ESRCH';
  }
}

/** Equal for processes that see each other's ids. Containers may share a host name without that. */
function hostTag(): string {
  if (host !== undefined) return host;
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(hostname() + pidNamespace())) hash = Math.imul(hash ^ byte, 0x01000193);
  return (host = (hash >>> 0).toString(16));
}

function pidNamespace(): string {
  try {
    return readlinkSync('/proc/self/ns/pid');
  } catch {
    return '';
  }
}
