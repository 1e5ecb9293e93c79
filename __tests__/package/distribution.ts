import { cpSync } from 'node:fs';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Project, ROOT, succeeded } from './project';

const NOT_SOURCE = ['.git', 'node_modules', 'dist', 'out', 'coverage', join('bench', '.work')];

export async function npmInstall(project: Project, ...packages: string[]): Promise<void> {
  succeeded(await project.run('npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', ...packages]));
}

/** Returns the tarball's path. */
export async function npmPack(project: Project): Promise<string> {
  const { stdout } = succeeded(await project.run('npm', ['pack']));
  return project.path(stdout.trim().split('\n').at(-1)!);
}

/** A tarball of the build under test. A copy without lib/ is not built again; the install from git tests that. */
export function tarball(): Promise<string> {
  return npmPack(copyWithout([...NOT_SOURCE.filter((name) => name !== 'dist'), 'lib']));
}

/** The URL of a repository with the working tree as its one commit. */
export async function gitUrl(): Promise<string> {
  const repository = copyWithout(NOT_SOURCE);
  const author = '-c user.name=Test -c user.email=test@example.com -c commit.gpgsign=false';
  for (const command of ['init -q', 'add .', `${author} commit -q -m Copy`]) {
    succeeded(await repository.run('git', command.split(' ')));
  }
  return `git+${pathToFileURL(repository.folder)}`;
}

function copyWithout(names: readonly string[]): Project {
  const copy = new Project();
  cpSync(ROOT, copy.folder, { recursive: true, filter: (path) => !names.includes(relative(ROOT, path)) });
  return copy;
}
