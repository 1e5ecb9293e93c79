import { MillraceError, PipelineError } from '../../base/errors';
import { Fault } from '../../base/fault';
import { revive } from '../../driver/job/job-error';
import { describeError } from '../../engine/failure';
import { passwordOf, SHORTEST_TOKEN, withDecoded } from '../../fs/systems/url';
import { Opaque } from '../../plan/opaque';
import { redact } from '../../plan/redact';
import { describeValue } from '../../schema/mismatch';

/** What sources and sinks have alike. */
export interface ConnectorIdentity {
  /** Short. The step is named `read NAME` or `write NAME`. */
  readonly name: string;
  /** What is read or written, such as a path, a URL or a table. Tests swap connectors by it. The name, by default. */
  readonly address?: string;
  /** Hidden in the job's step names, errors and logs, as are the credentials of a URL in the name or the address. */
  readonly secrets?: readonly (string | undefined)[];
}

export interface Identity {
  readonly label: string;
  readonly address: string;
  readonly secrets: Secrets;
}

/** Checks a definition, which must have the functions in `hooks`. */
export function identify(caller: string, definition: ConnectorIdentity, hooks: readonly string[]): Identity {
  const demand = (holds: boolean, what: string): void => {
    if (!holds) throw new PipelineError(`${caller}() needs ${what}.`);
  };
  demand(typeof definition === 'object' && definition !== null, `an object, but got ${describeValue(definition)}`);
  const { name, address = name, secrets: given = [] } = definition;
  demand(typeof name === 'string' && name !== '', 'a name: a string that is not empty');
  demand(typeof address === 'string', 'its address to be a string');
  demand(Array.isArray(given), 'its secrets to be an array of strings');
  for (const hook of hooks) demand(typeof Reflect.get(definition, hook) === 'function', `a function named ${hook}`);
  const listed = given.filter((secret): secret is string => typeof secret === 'string' && secret !== '');
  const secrets = new Secrets([...listed, ...[name, address, ...listed].flatMap(credentialsIn)]);
  return { label: secrets.hideIn(name), address: secrets.hideIn(address), secrets };
}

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
