const js = require('@eslint/js');
const { defineConfig, globalIgnores } = require('eslint/config');
const tseslint = require('typescript-eslint');

// The folders of lib/, top to bottom. A folder may import from its own row and the rows below it.
const LAYERS = [
  ['cli'],
  ['dsl', 'transforms', 'testing'],
  ['connectors', 'formats'],
  ['runners', 'driver', 'loading'],
  ['engine'],
  ['compiler'],
  ['plan'],
  ['fs', 'coders', 'schema'],
  ['base'],
];

function forbidImportsFromAbove(folders, row) {
  const above = LAYERS.slice(0, row).flat();
  const pattern = {
    regex: `^(\\.\\./)+(${above.join('|')})(/|$)`,
    message: `Layers import downward only: ${LAYERS.map((layer) => layer.join('/')).join(' > ')}.`,
  };
  return {
    files: folders.map((folder) => `lib/${folder}/**`),
    rules: above.length === 0 ? {} : { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
  };
}

module.exports = defineConfig(
  globalIgnores(['dist/', 'out/', 'coverage/', 'bench/.work/', '**/*.wasm.js']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'prefer-const': ['error', { destructuring: 'all' }],
      // require() is how heavy modules load on first use.
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['**/*.{js,cjs,mjs}'],
    languageOptions: {
      globals: Object.fromEntries(
        [...Object.getOwnPropertyNames(globalThis), 'require', 'module', 'exports', '__dirname', '__filename'].map(
          (name) => [name, 'readonly'],
        ),
      ),
    },
  },
  {
    files: ['{lib,bin,samples,bench}/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: __dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowTypedFunctionExpressions: true }],
      '@typescript-eslint/no-explicit-any': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  {
    files: ['lib/**'],
    ignores: ['lib/cli/**'],
    rules: { 'no-console': 'error' },
  },
  {
    files: ['__tests__/**'],
    rules: {
      // Tests pass wrong values on purpose, and type tests are bare expressions.
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unused-expressions': 'off',
      'require-yield': 'off',
    },
  },
  LAYERS.map(forbidImportsFromAbove),
);
