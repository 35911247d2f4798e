import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import tseslint from 'typescript-eslint';

// Each folder may import only from those before it.
const LAYERS = {
  runtime: [
    'language',
    'errors',
    'fields',
    'tables',
    'query',
    'dialects',
    'urls',
    'declarations',
    'persistence',
    'context',
    'records',
    'associations',
    'saving',
    'model',
    'selecting',
    'search',
    'loader',
    'database',
    'migrate',
    'testing',
  ],
  web: ['events', 'http', 'views', 'patterns', 'app'],
  gen: ['mistakes', 'check', 'read', 'resolve', 'emit', 'pull', 'migrations', 'commands'],
};

const layering = Object.entries(LAYERS).flatMap(([name, layers]) =>
  layers.slice(0, -1).map((layer, n) => ({
    files: [`packages/${name}/src/${layer}/**`],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(\\.\\./)+(${layers.slice(n + 1).join('|')})/`,
              message: `${layer}/ may import only from the layers before it.`,
            },
          ],
        },
      ],
    },
  })),
);

export default defineConfig(
  globalIgnores([
    '**/dist',
    '**/node_modules',
    'test/generated',
    'test/.scratch',
    'api',
    'scripts/bench/.work',
  ]),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: {
      globals: {
        console: 'readonly',
        process: 'readonly',
        URL: 'readonly',
        performance: 'readonly',
        gc: 'readonly',
        setTimeout: 'readonly',
      },
    },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  {
    files: ['packages/*/src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      // A method is async so that it rejects, not throws, when its arguments are wrong.
      '@typescript-eslint/require-await': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  layering,
);
