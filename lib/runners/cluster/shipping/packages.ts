import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { findUp } from '../../../loading/project';
import type { ArchiveContents } from './archive';

interface Manifest {
  readonly version?: string;
  readonly dependencies?: object;
  readonly optionalDependencies?: object;
  readonly peerDependencies?: object;
}

/** Left out of every folder that is shipped. Naming such a file itself still ships it. */
const PRIVATE =
  /^(\.env(rc|\..*)?|.*\.env|\.(npmrc|yarnrc.*|netrc|pgpass|git.*|aws|ssh|kube|docker)|id_(rsa|ecdsa|ed25519))$/;
/** Keys are left out of the user's folders. In a published package, such a file is a public certificate. */
const KEY =
  /\.(pem|key|p12|pfx|jks|keytab|tfstate)$|^(credentials|secrets)(\.(json|ya?ml|toml))?$|service.?account.*\.json$/i;
const KEY_FOLDER = /^\.?(credentials|secrets)$/i;
const NEVER_LOADED = /\.(d\.[cm]?ts|[cm]?[jt]s\.map|md|tsbuildinfo)$/i;
/** The driver compiles, so workers need no compiler. */
export const FOR_THE_DRIVER = ['tsx', 'esbuild', 'unplugin', 'typescript', 'commander', '@dagrejs/dagre'];

export const MILLRACE_ROOT = realpathSync(dirname(findUp('package.json', __dirname)!));

/** Adds installed packages to an archive, each with what it depends on. */
export class Packages {
  /** Where each package that was asked for by name is installed. Those that they depend on lie around them. */
  readonly places = new Map<string, string>();
  readonly #contents: ArchiveContents;
  readonly #added = new Set<string>();

  constructor(contents: ArchiveContents) {
    this.#contents = contents;
  }

  /** Only what is built, which matters where Millrace is a checkout. */
  addMillrace(): void {
    this.#addAt(MILLRACE_ROOT, join(MILLRACE_ROOT, 'dist', 'lib'), FOR_THE_DRIVER);
  }

  /** Looks for it as Node does from `folder`. Returns false if it is not installed. */
  add(name: string, folder: string): boolean {
    const place = this.#find(name, folder);
    if (place) this.places.set(name, place);
    return place !== undefined;
  }

  #find(name: string, folder: string): string | undefined {
    const manifest = findUp(join('node_modules', name, 'package.json'), folder);
    if (manifest === undefined) return undefined;
    const [place, real] = [dirname(manifest), realpathSync(dirname(manifest))];
    if (place !== real) this.#contents.add(place, { linkTo: real });
    this.#addAt(real);
    return place;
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
    for (const file of [manifest, ...(isPublished ? publishedFiles(content) : ownFiles(content))])
      this.#contents.add(file);
    const { dependencies, optionalDependencies, peerDependencies } = manifestOf(root);
    for (const name of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
      if (!except.includes(name) && !name.startsWith('@types/')) this.#find(name, root);
    }
  }
}

export function manifestOf(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8').replace(/^\uFEFF/, '')) as Manifest;
}

export function packageOf(specifier: string): string {
  return /^(@[^/]+\/)?[^/]+/.exec(specifier)![0];
}

export function ownFiles(folder: string): Generator<string> {
  return filesIn(folder, (path, isFolder) => {
    const name = basename(path);
    if (isFolder) return name === 'node_modules' || KEY_FOLDER.test(name);
    // A link is copied as what it leads to.
    return [name, basename(realpathSync(path))].some((each) => KEY.test(each) || PRIVATE.test(each));
  });
}

/** Its dependencies are added by name, but a node_modules further down is the output of its bundler. */
function publishedFiles(folder: string): Generator<string> {
  return filesIn(folder, (path, isFolder) =>
    isFolder ? path === join(folder, 'node_modules') : NEVER_LOADED.test(path),
  );
}

/** A link to a folder is not followed, since it may lead anywhere. */
function* filesIn(folder: string, isUnwanted: (path: string, isFolder: boolean) => boolean): Generator<string> {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    const isFolder = entry.isDirectory();
    const isCopied = isFolder || entry.isFile() || statSync(path, { throwIfNoEntry: false })?.isFile();
    if (!isCopied || PRIVATE.test(entry.name) || isUnwanted(path, isFolder)) continue;
    if (isFolder) yield* filesIn(path, isUnwanted);
    else yield path;
  }
}
