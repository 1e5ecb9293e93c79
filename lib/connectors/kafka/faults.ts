import { MillraceError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { isNetworkCode, TransientFault } from '../../base/retry';

interface ClientError {
  readonly message: string;
  readonly code?: string;
  /** The protocol's name for what a broker answered. */
  readonly apiId?: string;
  readonly canRetry?: boolean;
  readonly serverErrorMessage?: string | null;
  readonly errors?: readonly (ClientError | undefined)[];
  readonly cause?: ClientError;
}

/** What a failure was about. */
export interface Subject {
  readonly brokers: string;
  readonly username?: string;
  /** Such as `topic orders`. */
  readonly about: string;
}

/** The cluster lacks what a feature needs. */
export class Unsupported extends Fault {}

const CHECK_SASL = 'Check the sasl option.';
const CHECK_TOPIC = 'Check the name, or create the topic first.';
const HINTS: Readonly<Record<string, string>> = {
  SASL_AUTHENTICATION_FAILED: CHECK_SASL,
  UNSUPPORTED_SASL_MECHANISM: CHECK_SASL,
  ILLEGAL_SASL_STATE: 'Check whether this port of the brokers takes SASL.',
  UNKNOWN_TOPIC_OR_PARTITION: CHECK_TOPIC,
  INVALID_TOPIC_EXCEPTION: CHECK_TOPIC,
  TOPIC_AUTHORIZATION_FAILED: 'The user needs Read on a topic to read it, and Write to write it: docs/kafka.md',
  GROUP_AUTHORIZATION_FAILED: 'The user needs Read on the group: docs/kafka.md',
  TRANSACTIONAL_ID_AUTHORIZATION_FAILED: 'The user needs Write on the transactional id: docs/kafka.md',
  INVALID_TRANSACTION_TIMEOUT: "Set transactionTimeout to at most the brokers' transaction.max.timeout.ms.",
  UNKNOWN_MEMBER_ID: 'The group has consumers. Name one that only this job uses.',
  PLT_KFK_NETWORK: 'Check the brokers, and whether they need the tls or sasl option.',
  PLT_KFK_AUTHENTICATION: CHECK_SASL,
};
/** The protocol calls these final, which they are for one producer. We start another. */
const ENDS_PRODUCER =
  /^(?:PRODUCER_FENCED|INVALID_PRODUCER_(?:EPOCH|ID_MAPPING)|UNKNOWN_PRODUCER_ID|INVALID_TXN_STATE|TRANSACTION_ABORTABLE|OUT_OF_ORDER_SEQUENCE_NUMBER)$/;

/** The protocol's name for the error that a broker answered with, if that is what was thrown. */
export function answerOf(thrown: unknown): string | undefined {
  return answerIn(flatten(thrown as ClientError))?.apiId;
}

/** What a broker answered, in words. */
export function reasonOf(thrown: unknown): string {
  const { apiId, message, serverErrorMessage } = answerIn(flatten(thrown as ClientError))!;
  return `${serverErrorMessage || message} (${apiId})`;
}

/** Says what went wrong, and whether it may pass. */
export function toFault(thrown: unknown, { brokers, username, about }: Subject): unknown {
  if (thrown instanceof Fault || thrown instanceof MillraceError) return thrown;
  const all = flatten(thrown as ClientError);
  const answer = answerIn(all);
  const place = `Kafka at ${brokers}`;
  if (answer) {
    const { apiId = '', canRetry } = answer;
    const Kind = canRetry || ENDS_PRODUCER.test(apiId) ? TransientFault : Fault;
    const refusal = `refused ${username ? `the user ${username}` : 'this client'}`;
    const verb = /SASL/.test(apiId)
      ? refusal
      : /AUTHORIZATION/.test(apiId)
        ? `${refusal} ${about}`
        : `says of ${about}`;
    const cause = Object.assign(new Error(apiId), { apiId });
    return new Kind(`${place} ${verb}: ${reasonOf(answer)}`, { hint: HINTS[apiId], cause });
  }
  const causes = all.filter((error) => flatten(error).length === 1);
  const refusal = causes.find(({ code }) => /AUTHENTICATION|CERT|SIGNATURE|^ERR_TLS/.test(code ?? ''));
  const { message, code } = refusal ?? causes.at(-1)!;
  if (message.includes('Promise.withResolvers')) {
    return new Fault('This version of @platformatic/kafka needs Node 22.', {
      hint: 'Run: npm install @platformatic/kafka@1',
    });
  }
  const mayPass = all.some(({ code }) => code === 'PLT_KFK_NETWORK' || isNetworkCode(code)) || /closed/.test(message);
  const Kind = mayPass && !refusal ? TransientFault : Fault;
  const hint = refusal
    ? (HINTS[code!] ?? 'Check the ca of the tls option.')
    : mayPass
      ? HINTS.PLT_KFK_NETWORK
      : undefined;
  return new Kind(`The connection to ${place} failed: ${message}`, { hint });
}

/** The client adds an unknown error for each record that a broker complains of. */
function answerIn(all: readonly ClientError[]): ClientError | undefined {
  const answers = all.filter(({ apiId }) => apiId !== undefined);
  return (
    answers.find(({ apiId }) => apiId !== 'UNKNOWN_SERVER_ERROR' && apiId !== 'OPERATION_NOT_ATTEMPTED') ?? answers[0]
  );
}

/** An error, and then those inside it. */
function flatten(error: ClientError): ClientError[] {
  const inner = [...(error.errors ?? []), error.cause].filter((each): each is ClientError => Boolean(each?.message));
  return [error, ...inner.flatMap(flatten)];
}

export function warn(message: string): void {
  process.emitWarning(message, 'MillraceWarning');
}
