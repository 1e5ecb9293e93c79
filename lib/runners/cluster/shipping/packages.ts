import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findUp } from '../../loading/project';
import type { Cargo } from './archive';

interface Manifest {
  readonly dependencies?: object;
  readonly optionalDependencies?: object;
  readonly peerDependencies?: object;
}

/** Left out of every folder that is shipped. Naming such a file itself still ships it. */
const PRIVATE =
  /^(\.env(rc|\..*)?|.*\.env|\.(npmrc|yarnrc.*|netrc|pgpass|git.*|aws|ssh|kube|docker)|id_(rsa|ecdsa|ed25519))$/;
/** Keys are left out of the user's folders. In a published package, such a file is a public certificate. */
const KEY = /\.(pem|key|p12|pfx|jks|keytab)$|^(credentials|secrets)(\.(json|ya?ml|toml))?$/;
const NEVER_LOADED = /\.(d\.[cm]?ts|[cm]?[jt]s\.map|md|tsbuildinfo)$/i;
/** The driver compiles, so workers need no compiler. */
const FOR_THE_DRIVER = ['tsx', 'esbuild', 'typescript', 'commander', '@dagrejs/dagre'];

export const MILLRACE_ROOT = realpathSync(dirname(findUp('package.json', __dirname)!));

/** Adds installed packages to a cargo, each with what it depends on. */
export class Packages {
  readonly #cargo: Cargo;
  readonly #added = new Set<string>();

  constructor(cargo: Cargo) {
    this.#cargo = cargo;
    // Only what is built, which matters where Millrace is a checkout.
    this.#addAt(MILLRACE_ROOT, join(MILLRACE_ROOT, 'dist', 'lib'), FOR_THE_DRIVER);
  }

  /** Looks for it as Node does from `folder`. Returns false if it is not installed. */
  add(name: string, folder: string): boolean {
    const manifest = findUp(join('node_modules', name, 'package.json'), folder);
    if (manifest === undefined) return false;
    const [place, real] = [dirname(manifest), realpathSync(dirname(manifest))];
    if (place !== real) this.#cargo.add(place, { linkTo: real });
    this.#addAt(real);
    return true;
  }

  /** For a file that was reached by another name than its package's. */
  addOwnerOf(file: string): void {
    this.#addAt(/^.*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(file)![0]);
  }

  #addAt(root: string, content = root, except: readonly string[] = []): void {
    if (this.#added.has(root)) return;
    this.#added.add(root);
    const manifest = join(root, 'package.json');
    const isPublished = root.includes('/node_modules/') || root === MILLRACE_ROOT;
    for (const file of [manifest, ...filesIn(content, isPublished ? NEVER_LOADED : KEY)]) this.#cargo.add(file);
    const { dependencies, optionalDependencies, peerDependencies } = JSON.parse(
      readFileSync(manifest, 'utf8'),
    ) as Manifest;
    for (const name of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
      if (!except.includes(name) && !name.startsWith('@types/')) this.add(name, root);
    }
  }
}

/** A link to a folder is not followed, since it may lead anywhere. */
export function* filesIn(folder: string, unwanted = KEY): Generator<string> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.name === 'node_modules' || PRIVATE.test(entry.name)) continue;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) yield* filesIn(path, unwanted);
    else if (unwanted.test(entry.name)) continue;
    else if (entry.isFile() || statSync(path, { throwIfNoEntry: false })?.isFile()) yield path;
  }
}
