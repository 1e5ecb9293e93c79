import { PipelineError } from '../../base/errors';
import { describeValue } from '../../schema/mismatch';
import { credentialsIn, Secrets } from './secrets';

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
