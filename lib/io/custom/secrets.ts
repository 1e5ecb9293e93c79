import { describeError } from '../../engine/failure';
import { MillraceError, PipelineError } from '../../errors/errors';
import { Fault } from '../../errors/fault';
import { Opaque } from '../../plan/opaque';
import { redact } from '../../plan/redact';
import { revive } from '../../runners/job/job-error';

// Up to the last @, since people leave that sign unescaped in passwords. Digits and a slash are a port.
const URL_PASSWORD = /(:\/\/[^\s/:]*:)(?!\d+\/)(\S+)(?=@)/g;
const URL_PARAMETER = /([?&][\w-]*(?:password|secret|token|key|sig|signature|credential)=)([^\s&#]+)/gi;

/** The passwords, tokens and signatures in the URLs of a text, as written and decoded. */
export function credentialsIn(text: string): string[] {
  const found = [...text.matchAll(URL_PASSWORD), ...text.matchAll(URL_PARAMETER)].map((match) => match[2]);
  return found.flatMap((credential) => [credential, decoded(credential)]);
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** Keeps a connector's credentials out of what it shows and throws, whether or not they are secret options. */
export class Secrets {
  readonly #known: { readonly secrets: Opaque<readonly string[]> };

  constructor(secrets: readonly string[]) {
    this.#known = { secrets: new Opaque(secrets) };
  }

  hideIn(text: string): string {
    return redact(text, this.#known).replace(URL_PASSWORD, '$1[secret]').replace(URL_PARAMETER, '$1[secret]');
  }

  /** A copy, since a library's error may hold its whole configuration. */
  hideInError(error: unknown): unknown {
    if (this.#known.secrets.get().length === 0) return error;
    if (error instanceof MillraceError) return new PipelineError(this.hideIn(error.message));
    const data = describeError(error, this.#known);
    if (!(error instanceof Fault)) return revive(data);
    const position = error.position && { ...error.position, file: this.hideIn(error.position.file) };
    const cause = data.cause && revive(data.cause);
    return new Fault(data.message, { hint: data.hint, position, fatal: error.fatal, cause });
  }

  async guard<Result>(work: () => Result): Promise<Awaited<Result>> {
    try {
      return await work();
    } catch (error) {
      throw this.hideInError(error);
    }
  }
}
