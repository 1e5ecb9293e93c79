import { isNetworkCode, TransientFault } from '../../base/retry';
import { Fault } from '../../base/fault';

interface ServerError {
  readonly message: string;
  readonly code?: string;
  readonly severity?: string;
  readonly detail?: string;
  readonly where?: string;
  readonly hint?: string;
}

/** SQLSTATEs: connection trouble, a shutdown or a start, too many clients, a deadlock or a serialisation failure. */
const TRANSIENT_STATES = /^(08...|57P0[1235]|53300|40001|40P01)$/;
/** pg gives these no code. */
const LOST_CONNECTION = /Connection terminated|not queryable|timeout expired/;

const HINTS: Readonly<Record<string, string>> = {
  '21000': 'Two rows of this job have the same key. Keep one of each first, for example with combineByKey.',
  '28P01': 'Check the user and the password in the URL.',
  '42P10': "An upsert needs a primary key or a unique index on exactly the key's columns.",
  '55P03':
    'Another session holds or awaits a lock on the table. To wait longer, add ?lock_timeout=MILLISECONDS to the URL.',
};

/** Says what went wrong at `place`, and whether it may pass. */
export function toFault(cause: unknown, place: string): Fault {
  const { message, code = '', severity, detail, where, hint } = cause as ServerError;
  if (severity === undefined) {
    const Kind = isNetworkCode(code) || LOST_CONNECTION.test(message) ? TransientFault : Fault;
    return new Kind(`The connection to PostgreSQL at ${place} failed: ${message || code}`, { cause });
  }
  const Kind = TRANSIENT_STATES.test(code) ? TransientFault : Fault;
  // Of a COPY's context only the column helps: its table and line are those of a batch.
  const column = /, column (.+?): /.exec(where ?? '')?.[1];
  const lines = [`PostgreSQL at ${place} says: ${message}${column ? ` (column ${column})` : ''}`, detail];
  return new Kind(lines.filter(Boolean).join('\n'), { hint: HINTS[code] ?? hint, cause });
}
