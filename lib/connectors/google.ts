import type { Rule } from '../formats/options';
import { credentialsIn } from './custom/identity';
import { COUNT, OBJECT, TEXT } from './option-rules';

/** How to reach a service of Google Cloud. */
export interface GoogleOptions {
  /** The project of a name that gives none, which also runs and pays for jobs. That of the credentials, by default. */
  readonly projectId?: string;
  /** The content of a key file. Without this or `keyFilename`, Application Default Credentials are used. */
  readonly credentials?: object;
  readonly keyFilename?: string;
  readonly apiEndpoint?: string;
  /** How often to try a call or a job that fails in a way that may pass. 9 by default, which takes about a minute. */
  readonly attempts?: number;
}

export const USUAL_ATTEMPTS = 9;

export const GOOGLE_RULES: Readonly<Record<keyof GoogleOptions, Rule>> = {
  projectId: TEXT,
  credentials: OBJECT,
  keyFilename: TEXT,
  apiEndpoint: TEXT,
  attempts: COUNT,
};

export function secretsOf({ credentials = {}, apiEndpoint = '' }: GoogleOptions): string[] {
  const keys = Object.entries(credentials).flatMap(([name, value]: [string, unknown]) =>
    /private_key|secret|token$/.test(name) && typeof value === 'string' ? [value] : [],
  );
  return [...keys, ...credentialsIn(apiEndpoint)];
}
