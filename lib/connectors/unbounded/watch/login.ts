import { userInfoOf } from '../../../fs/systems/url';

/** The `user:password@` of a watched URL. Files are known without it, so no checkpoint holds it and it may change. */
export class Login {
  /** How the URL starts, with and without it. Both are empty if it has none. */
  readonly #full: string;
  readonly #bare: string;

  constructor(url: string) {
    const userInfo = userInfoOf(url);
    this.#bare = userInfo === '' ? '' : url.slice(0, url.indexOf('//') + 2);
    this.#full = userInfo === '' ? '' : `${this.#bare}${userInfo}@`;
  }

  addTo(path: string): string {
    return path.startsWith(this.#full) ? path : this.#full + path.slice(this.#bare.length);
  }

  removeFrom(path: string): string {
    return path.startsWith(this.#full) ? this.#bare + path.slice(this.#full.length) : path;
  }
}
