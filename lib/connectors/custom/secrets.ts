import { describeError } from '../../engine/failure';
import { MillraceError, PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { passwordOf, SHORTEST_TOKEN, withDecoded } from '../../fs/systems/url';
import { Opaque } from '../../plan/opaque';
import { redact } from '../../plan/redact';
import { revive } from '../../driver/job/job-error';

const URL_IN_TEXT = /[a-z][a-z0-9+.-]{0,30}:\/\/\S+/gi;
const URL_PARAMETER = /([?&][\w-]*(?:password|secret|token|key|sig|signature|credential)=)([^\s&#]+)/gi;

/** The passwords, tokens and signatures in the URLs of a text, as written and decoded. */
export function credentialsIn(text: string): string[] {
  // A short value is more likely that of a parameter such as sort_key. `hideIn` still hides it where it stands.
  const parameters = [...text.matchAll(URL_PARAMETER)]
    .filter(([, name, value]) => /password=$/i.test(name) || value.length >= SHORTEST_TOKEN)
    .flatMap(([, , value]) => withDecoded(value));
  return [...passwordsIn(text), ...parameters];
}

function passwordsIn(text: string): string[] {
  return (text.match(URL_IN_TEXT) ?? []).flatMap((url) => withDecoded(passwordOf(url)));
}

/** Keeps a connector's credentials out of what it shows and throws, whether or not they are secret options. */
export class Secrets {
  readonly values: Opaque<readonly string[]>;

  constructor(values: readonly string[]) {
    this.values = new Opaque(values);
  }

  hideIn(text: string): string {
    const secrets = new Opaque([...this.values.get(), ...passwordsIn(text)]);
    return redact(text, { secrets }).replace(URL_PARAMETER, '$1[secret]');
  }

  /** A copy, since a library's error may hold its whole configuration. */
  hideInError(error: unknown): unknown {
    if (this.values.get().length === 0) return error;
    if (error instanceof MillraceError) return new PipelineError(this.hideIn(error.message));
    const data = describeError(error, { secrets: this.values });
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
