const { availableParallelism } = require('node:os');

module.exports = {
  roots: ['<rootDir>/__tests__'],
  testMatch: ['**/*.test.ts'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2022', parser: { syntax: 'typescript' } } }] },
  // The built package loads as users get it.
  transformIgnorePatterns: ['/node_modules/', '<rootDir>/dist/'],
  testTimeout: 120_000,
  // Most suites wait on processes and servers, so even two cores keep two of them busy.
  maxWorkers: Math.max(2, availableParallelism() - 1),
};
