import { existsSync, readdirSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { dependencyOn } from '../../../lib/cli/init/origin';
import { Project, ROOT, succeeded } from '../../package/project';

// The package's tests install and run what init makes.
describe('init', () => {
  test('from a checkout, makes a project that depends on that folder', async () => {
    const project = new Project();
    const { stderr } = succeeded(await project.millrace('init', 'My Sales'));
    const { name, dependencies } = JSON.parse(project.read('My Sales/package.json'));
    expect(name).toBe('my-sales');
    expect(resolve(project.path('My Sales'), dependencies.millrace.replace(/^file:/, ''))).toBe(ROOT);
    expect(stderr).toContain("cd 'My Sales'\n  npm install\n");
  });

  test("keeps a project's settings, and says what they lack", async () => {
    const own = { 'package.json': '{"devDependencies":{"millrace":"*","tsx":"*"}}', '.gitignore': 'mine' };
    const project = new Project(own);
    const { stderr } = succeeded(await project.millrace('init'));
    expect(Object.keys(own).map((name) => project.read(name))).toEqual(Object.values(own));
    expect(existsSync(project.path('pipeline.ts'))).toBe(true);
    expect(stderr).toMatch(/Next:\n {2}npm install --save-dev '@types\/node@\S+' 'typescript@\S+'\n {2}npx millrace/);
  });

  test('writes nothing if a file of the example is there, even as a broken link', async () => {
    const project = new Project({ 'pipeline.ts': 'mine' });
    symlinkSync('nowhere', project.path('pipeline.test.ts'));
    const ended = await project.millrace('init');
    expect(ended).toMatchObject({ code: 2, stderr: expect.stringContaining('pipeline.ts, pipeline.test.ts') });
    expect(readdirSync(project.folder).sort()).toEqual(['pipeline.test.ts', 'pipeline.ts']);
    expect(project.read('pipeline.ts')).toBe('mine');
  });
});

describe('a new project depends on Millrace', () => {
  const asked = (millrace: string) => ({ 'host/package.json': JSON.stringify({ dependencies: { millrace } }) });
  const locked = (resolved: string) => ({
    'host/node_modules/.package-lock.json': JSON.stringify({ packages: { 'node_modules/millrace': { resolved } } }),
  });
  const itsFolder = 'file:../host/node_modules/millrace';

  test.each([
    ['by the tarball that was installed', { ...asked('file:m.tgz'), 'host/m.tgz': '' }, 'file:../host/m.tgz'],
    ['by its folder once the tarball is gone', asked('file:m.tgz'), itsFolder],
    ['by its folder if nothing says where it came from', {}, itsFolder],
    ['by its folder rather than by a workspace', asked('workspace:*'), itsFolder],
    [
      'by the URL that was asked for',
      asked('git+ssh://git@example.com/m.git#v1'),
      'git+ssh://git@example.com/m.git#v1',
    ],
    ['by a URL without its token', asked('git+https://me:t0ken@example.com/m.git'), 'git+https://example.com/m.git'],
    ['as the lock says, if another package asked', locked('https://example.com/m.tgz'), 'https://example.com/m.tgz'],
  ])('%s', (_, files, expected) => {
    const project = new Project(files);
    expect(dependencyOn(project.path('host/node_modules/millrace'), project.path('new'))).toBe(expected);
  });
});
