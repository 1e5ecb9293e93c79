import { basename } from 'node:path';
import { PipelineError } from '../../base/errors';
import { errorText, revive } from '../../driver/job/job-error';
import { bundleKind } from '../../loading/bundles';
import { startedAsScript } from '../../loading/service-signs';
import { currentHost, type Definition } from '../../plan/definition';
import type { Refusal } from './protocol';

const MOVE = 'Define it at the top level of a module without side effects, export it, and import it where it runs.';
const OR_DIRECT = "In a test, { runner: 'direct' } needs no workers.";
const OR_GUARD = 'A script that listens, connects or uses a timer before run() may put that behind `if (!isWorker)`.';
export const BUNDLE =
  'Build it with `millrace bundle`, or with the plugin for esbuild, Vite or webpack in millrace/bundle.';
const TEST_FILE = /\.(test|spec)\.[cm]?[jt]sx?$/;
const TEST_GLOBAL = /^(describe|it|test|expect|jest|before\w+|after\w+) is not defined|outside of the Jest|Vitest/;

/** The file that workers must import, or an error if it is plain that they would not find the pipeline there. */
export function moduleForWorkers({ name, identity: { module, isNamed } }: Definition): string {
  if (module === undefined) {
    throw new PipelineError(
      `The pipeline "${name}" is not defined in a file, so workers cannot import it.\n${MOVE} ` +
        `If that file cannot be told, name it: pipeline({ module: import.meta.url }, build).\nIs it in a bundle? ${BUNDLE}`,
    );
  }
  if (TEST_FILE.test(module)) throw definedInTest(name, module);
  const kind = isNamed || currentHost()?.kind === 'cli' ? undefined : bundleKind(module);
  if (kind === undefined || (kind === 'plain' && startedAsScript())) return module;
  throw new PipelineError(
    `The pipeline "${name}" is bundled into ${basename(module)}, so each worker would start that whole program again.\n` +
      `${BUNDLE} A module that defines its pipeline through a function of another file must be listed there.` +
      (kind === 'plain' ? `\n${OR_GUARD}` : ''),
  );
}

export function refusalError(refusal: Refusal, { name, identity: { module = '' } }: Definition): PipelineError {
  switch (refusal.reason) {
    case 'load':
      if (TEST_GLOBAL.test(refusal.error.message)) return definedInTest(name, module);
      return new PipelineError(
        `A worker imported ${basename(module)} to find the pipeline "${name}", and that failed:\n${errorText(refusal.error)}\n` +
          "The module's top level runs in every worker. Move the pipeline to a module without side effects, " +
          'or put them behind `if (!isWorker)`.',
        { cause: revive(refusal.error) },
      );
    case 'build':
      return new PipelineError(
        `The \`build\` of the pipeline "${name}" worked in the driver, but failed in a worker:\n${errorText(refusal.error)}\n` +
          'It must depend on its options alone. Pass whatever else it uses as an option.',
        { cause: revive(refusal.error) },
      );
    case 'missing':
      return new PipelineError(
        `A worker imported ${basename(module)}, but that did not define the pipeline "${name}". ` +
          (refusal.afterRun
            ? "In a worker, run() never returns, so nothing after another pipeline's run() is reached.\n" +
              'Define all pipelines before the first run(), or give each a module of its own.'
            : 'One that is defined in a request handler, a test or behind a condition exists only in the driver.\n' +
              `${MOVE} Pass what varies as options.\nIs it in a bundle? ${BUNDLE}`),
      );
    case 'sources':
      return new PipelineError(
        `${refusal.file} has changed since the pipeline "${name}" was loaded, so workers would run other code.\n` +
          'Restart the program, and deploy new code to a new folder while jobs run.',
      );
    case 'plan':
      return new PipelineError(
        `A worker built a different plan for the pipeline "${name}".\n` +
          `  driver: ${refusal.driver}\n  worker: ${refusal.worker}\n` +
          '`build` must depend on its options alone. Move whatever differs between processes into an option, ' +
          'and data from the running program into option.json() or option.feed().',
      );
  }
}

function definedInTest(name: string, module: string): PipelineError {
  return new PipelineError(
    `The pipeline "${name}" is defined in the test file ${basename(module)}, which workers cannot import.\n${MOVE} ${OR_DIRECT}`,
  );
}
