import { isNetworkCode, isTransientStatus, TransientFault } from '../../base/retry';
import { Fault } from '../../base/fault';
import type { Problem } from './resources';

const TRANSIENT_REASON = /^(job|user)?(backendError|internalError|rateLimitExceeded)$/i;
const TOKEN = /\b(?:Bearer \S+|ya29\.[\w.-]+|eyJ[\w-]+\.[\w.-]+)/g;
const MOST_SHOWN = 1000;

/** BigQuery refused a call for good. */
export class Refusal extends Fault {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

/** Keeps the words alone: the client's errors hold the request, with its token. */
export function toFault(error: unknown): Fault {
  const { code, status, errors, message } = error as Partial<Error> & {
    code?: unknown;
    status?: unknown;
    errors?: Problem[];
  };
  if (typeof code === 'number') {
    const problems = errors?.length ? errors : [{ message }];
    const text = `BigQuery answered ${code}: ${describe(problems)}`;
    return isTransientStatus(code) || problems.some(mayPass) ? new TransientFault(text) : new Refusal(text, code);
  }
  // Z_BUF_ERROR is a packed answer that broke off. `status` is that of a call for a token.
  if (isNetworkCode(code) || code === 'Z_BUF_ERROR' || isTransientStatus(status)) {
    return new TransientFault(`The connection to BigQuery failed: ${describe([{ message }])}`);
  }
  // JSON.parse quotes the text around a mistake, which here is a key.
  const shown = /is not valid JSON/.test(String(message)) ? 'The key file is not valid JSON.' : message;
  return new Fault(`BigQuery could not be called: ${describe([{ message: shown }])}`, {
    hint: 'Check the project and the credentials: docs/databases.md',
  });
}

export function jobFault(jobId: string, result: Problem, details: readonly Problem[] = []): Fault {
  const text = `BigQuery job ${jobId} failed: ${describe([result, ...details])}`;
  return mayPass(result) ? new TransientFault(text) : new Fault(text);
}

/** For `catch`: turns a refusal with this status into undefined. */
export function allow(status: number): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof Refusal && error.status === status) return undefined;
    throw error;
  };
}

function mayPass({ reason = '' }: Problem): boolean {
  return TRANSIENT_REASON.test(reason);
}

function describe(problems: readonly Problem[]): string {
  const lines = new Set(problems.map(({ message, reason }) => (reason ? `${message} (${reason})` : String(message))));
  return [...lines].join('\n').replace(TOKEN, '[secret]').slice(0, MOST_SHOWN);
}
