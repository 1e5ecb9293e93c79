import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

/** Makes the one script of the job report, which carries its layout library and so that library's licence. */
export async function bundlePage(source: string, target: string): Promise<void> {
  const licence = readFileSync(join(dirname(require.resolve('@dagrejs/dagre/package.json')), 'LICENSE'), 'utf8');
  await build({
    entryPoints: [join(source, 'cli/report/page/app.ts')],
    outfile: join(target, 'cli/report/page.js'),
    banner: { js: `/* Includes dagre and graphlib.\n\n${licence}*/` },
    bundle: true,
    minify: true,
    legalComments: 'none',
    platform: 'browser',
    target: 'es2022',
  });
}
