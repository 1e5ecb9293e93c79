import { MillraceError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { changedFault, errorCode, fileFault } from '../file-fault';
import { hiddenParts, schemeOf, SHORTEST_TOKEN, shown } from './url';

const URL_IN_TEXT = /[a-z][a-z0-9+.-]{1,30}:\/\/[^\s'"<>]+/gi;
const KEY_VARIABLES = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN'];

export function codedError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}

export function staleError(): Error {
  return codedError('ESTALE', 'it changed');
}

/**
 * What a file system threw, as a fault that names the file and keeps the `code`. The error of a store is not kept as
 * the cause, since an SDK's holds the signed request.
 */
export function accessFault(error: unknown, action: 'read' | 'write' | 'list' | 'remove', path: string): unknown {
  if (error instanceof Fault || error instanceof MillraceError) return error;
  const code = errorCode(error);
  if (code === 'ESTALE') return Object.assign(changedFault(shown(path)), { code });
  const local = schemeOf(path) === undefined && fileFault(error, action === 'write' ? 'write' : 'read', path);
  const fault =
    local instanceof Fault
      ? new Fault(local.message, { hint: local.hint, cause: error })
      : new Fault(`Cannot ${action} ${shown(path)}: ${reasonOf(error, path)}.`);
  return Object.assign(fault, { code });
}

/** The same fault, as one that no element is to blame for. */
export function asFatal(error: unknown): unknown {
  if (!(error instanceof Fault) || error.fatal) return error;
  const { hint, position, cause, withoutData } = error;
  return new Fault(error.message, { hint, position, cause, withoutData, fatal: true });
}

function reasonOf(error: unknown, url: string): string {
  const message = String((error as Error | undefined)?.message || (errorCode(error) ?? error));
  const keys = KEY_VARIABLES.map((name) => process.env[name] ?? '').filter(({ length }) => length >= SHORTEST_TOKEN);
  return [...hiddenParts(url), ...keys]
    .reduce((text, secret) => text.replaceAll(secret, '[secret]'), message.replace(URL_IN_TEXT, shown))
    .replace(/\.$/, '');
}
