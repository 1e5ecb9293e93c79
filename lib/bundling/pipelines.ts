// A module that defines pipelines stays in the program's bundle, and is built again as an entry for workers to import.
// In both, a mark around its top level tells `pipeline()` which entry that is.
import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { parse, relative, resolve } from 'node:path';
import { UsageError } from '../base/errors';
import { MARK, RUNTIME_FOLDER } from '../loading/bundles';
import { findUp } from '../loading/project';
import { scan } from '../loading/scan';

export const SCRIPT = /\.[cm]?[jt]sx?$/;
/** A shebang, comments and directives, which must stay first. */
const PROLOGUE = /^\uFEFF?(#!.*\n)?(\s|\/\/.*\n|\/\*[^]*?\*\/|(['"])use [\w ]+\3;?)*/;
/** `pipeline` as it is imported by name, or read from the package's exports. */
const TAKES_PIPELINE = /\bpipeline\b[^{}]*\}\s*(from|=\s*require\()\s*['"]millrace['"]|\.pipeline\)?\s*[(<]/;

/** Tells which modules define pipelines. */
export class PipelineModules {
  readonly #listed: ReadonlySet<string>;

  /** `listed` define theirs through a function of another file. */
  constructor(listed: readonly string[] = []) {
    this.#listed = new Set(listed.map(realFile));
  }

  has(file: string, code = readFileSync(file, 'utf8')): boolean {
    if (this.#listed.has(file)) return true;
    if (!code.includes('millrace') || !TAKES_PIPELINE.test(code)) return false;
    return scan(code).imports.some(({ specifier }) => specifier === 'millrace');
  }
}

/** From the bundle's folder. It keeps the module's name, which is the default for its pipelines. */
export function entryOf(file: string): string {
  const project = parse(findUp('package.json', process.cwd()) ?? resolve('package.json')).dir;
  const id = createHash('sha256').update(relative(project, file)).digest('hex').slice(0, 8);
  return `${RUNTIME_FOLDER}/pipelines/${id}/${parse(file).name}.mjs`;
}

/** Every line keeps its number. What is added is both JavaScript and TypeScript that type-checks. */
export function marked(file: string, code: string): string {
  const place = `globalThis, Symbol.for('${MARK}')`;
  const mark = `{ entry: ${JSON.stringify(entryOf(file))}, defined: 0, outer: Reflect.get(${place}) }`;
  const [prologue] = PROLOGUE.exec(code)!;
  const body = code.slice(prologue.length);
  return `${prologue};Reflect.set(${place}, ${mark});${body}\n;Reflect.set(${place}, Reflect.get(${place}).outer);\n`;
}

function realFile(path: string): string {
  try {
    return realpathSync(path);
  } catch (cause) {
    throw new UsageError(`There is no file ${path}, which was named as the module of a pipeline.`, { cause });
  }
}
