import { isNetworkCode, TransientFault } from '../../base/retry';
import { MillraceError } from '../../base/errors';
import { Fault } from '../../base/fault';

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

/** The partition does not have the offset that was asked for. */
export class OutOfRange extends Fault {}

const HINTS: Readonly<Record<string, string>> = {
  SASL_AUTHENTICATION_FAILED: 'Check the sasl option.',
  TOPIC_AUTHORIZATION_FAILED: 'The user needs Describe on the topic, and Read or Write.',
  MESSAGE_TOO_LARGE: "Raise the topic's max.message.bytes, and set the maxMessageBytes option to match.",
  PLT_KFK_NETWORK: 'Check the brokers, and whether they need the tls or sasl option.',
  PLT_KFK_AUTHENTICATION: 'Check the sasl option.',
  PLT_KFK_UNSUPPORTED_API: 'Millrace needs Kafka 2.7 or later.',
  PLT_KFK_UNSUPPORTED_COMPRESSION: 'Zstandard takes Node 22.15 or later.',
};

/** Says what went wrong at `place`, and whether it may pass. */
export function toFault(thrown: unknown, place: string): unknown {
  if (thrown instanceof Fault || thrown instanceof MillraceError) return thrown;
  const all = flatten(thrown as ClientError);
  const answer = all.find(({ apiId }) => apiId !== undefined);
  const { message, serverErrorMessage } = answer ?? all.at(-1)!;
  const hint = [answer?.apiId, ...all.map(({ code }) => code).reverse()].map((key) => HINTS[key ?? '']).find(Boolean);
  if (answer) {
    const Kind = answer.apiId === 'OFFSET_OUT_OF_RANGE' ? OutOfRange : answer.canRetry ? TransientFault : Fault;
    return new Kind(`Kafka at ${place} says: ${serverErrorMessage || message} (${answer.apiId})`, { hint });
  }
  if (message.includes('Promise.withResolvers')) {
    return new Fault('This version of @platformatic/kafka needs Node 22.', {
      hint: 'Run: npm install @platformatic/kafka@1',
    });
  }
  if (/^Unknown topic/.test(message)) {
    return new Fault(`Kafka at ${place} says: ${message}`, { hint: 'Check the name, or create the topic first.' });
  }
  const mayPass = all.some(({ code }) => code === 'PLT_KFK_NETWORK' || isNetworkCode(code)) || /closed/.test(message);
  const isRefused = all.some(({ code }) => /AUTHENTICATION|CERT|^ERR_TLS/.test(code ?? ''));
  const Kind = mayPass && !isRefused ? TransientFault : Fault;
  return new Kind(`The connection to Kafka at ${place} failed: ${message}`, { hint });
}

/** An error, and then those inside it. */
function flatten(error: ClientError): ClientError[] {
  const inner = [...(error.errors ?? []), error.cause].filter((each): each is ClientError => Boolean(each?.message));
  return [error, ...inner.flatMap(flatten)];
}
