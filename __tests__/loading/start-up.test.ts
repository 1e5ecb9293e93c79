import { Project, succeeded } from '../package/project';

/** Each process prints what it took from the code cache, and which packages it loaded. */
const SPY = `
  const vm = require('node:vm');
  const cached = [];
  vm.Script = class extends vm.Script {
    constructor(code, options) {
      super(code, options);
      if (options?.cachedData) cached.push(!this.cachedDataRejected);
    }
  };
  process.on('exit', () => {
    const packages = Object.keys(require.cache).flatMap((file) => /node_modules.([^/]+)/.exec(file)?.[1] ?? []);
    require('node:fs').writeSync(1, JSON.stringify({ cached, packages }) + '\\n');
  });`;

test('the command and its one worker start from the code cache, and load no package for a plain job', async () => {
  const project = new Project({
    'spy.cjs': SPY,
    'in.txt': 'a\nb\n',
    'job.cjs': `const { pipeline, text } = require('millrace');
      module.exports = pipeline((p) => void p.read(text('in.txt')).write(text('out.txt')));`,
  }).link();
  const command = ['node_modules/millrace/bin/millrace.js', 'run', 'job.cjs', '--workers', '1'];
  const { stdout } = succeeded(await project.node('--require', './spy.cjs', ...command));
  const processes = stdout.trim().split('\n');
  expect(processes.map((line) => JSON.parse(line))).toEqual(Array(2).fill({ cached: [true], packages: [] }));
});
