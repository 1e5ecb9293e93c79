const { availableParallelism } = require('node:os');
const { ES_ONLY_PACKAGES } = require('./bin/bundled-packages');

const BUNDLED = `(${ES_ONLY_PACKAGES.join('|')})/index\\.js$`;

module.exports = {
  roots: ['<rootDir>/__tests__'],
  testMatch: ['**/*.test.ts'],
  globalSetup: './bin/assemble-wasm.js',
  transform: {
    // As in the build, a package loads on first use.
    '\\.ts$': [
      '@swc/jest',
      { jsc: { target: 'es2022', parser: { syntax: 'typescript' } }, module: { type: 'commonjs', lazy: true } },
    ],
    [`/node_modules/${BUNDLED}`]: './bin/bundled-packages.js',
  },
  // The built package loads as users get it.
  transformIgnorePatterns: [`/node_modules/(?!${BUNDLED})`, '<rootDir>/dist/'],
  // Only for a test that hangs: beside a cluster of brokers, one may get a fifth of a core.
  testTimeout: 300_000,
  // Most suites wait on processes and servers, so even two cores keep two of them busy.
  maxWorkers: Math.max(2, availableParallelism() - 1),
};
