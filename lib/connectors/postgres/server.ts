import { Fault } from '../../base/fault';
import { credentialsIn } from '../custom/identity';

const URL_FORM = /^postgres(?:ql)?:\/\/(?<userInfo>[^/?#]*@)?(?<place>[^@?#]*)(?<parameters>\?[^@#]*)?$/;

/** Where a database is, and how hard to try. */
export class Server {
  readonly attempts: number;
  readonly #url: string;

  constructor(url: string, attempts: number = 6) {
    this.#url = url;
    this.attempts = attempts;
  }

  /** Checked on use, since `explain` builds pipelines with stand-ins for missing options. */
  get url(): string {
    if (URL_FORM.test(this.#url)) return this.#url;
    // Parts of a password could pass for a host or a database, and show up as such.
    throw malformedUrl();
  }

  /** The host, port and database, with no credentials. */
  get place(): string {
    return URL_FORM.exec(this.#url)?.groups?.place ?? '';
  }

  /** Tells databases apart, and is never shown. */
  get identity(): string {
    return this.place + (URL_FORM.exec(this.#url)?.groups?.parameters ?? '');
  }

  get secrets(): string[] {
    return credentialsIn(this.#url.replace(/\s/g, encodeURIComponent));
  }
}

export function malformedUrl(): Fault {
  return new Fault('The PostgreSQL URL is not of the form postgres://user:password@host:port/database.', {
    hint: 'Pass a user name, a password or a parameter with signs such as / ? # or @ through encodeURIComponent.',
  });
}
