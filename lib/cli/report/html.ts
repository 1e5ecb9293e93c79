import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { JobStatistics } from '../../driver/monitor/job-statistics';

/** What the page is drawn from. It is in the file as JSON, and the live page gets it again and again. */
export interface PageData {
  readonly version: 1;
  readonly live: boolean;
  readonly showData: boolean;
  /** A script may run several. */
  readonly jobs: readonly JobStatistics[];
}

let assets: { readonly script: string; readonly style: string } | undefined;

/** The whole page in one file. Users' text is only in the JSON, and the policy lets no other script run or load. */
export function pageHtml(data: PageData): string {
  const { script, style } = (assets ??= { script: asset('page.js'), style: asset('page.css') });
  const policy = [
    `default-src 'none'`,
    `script-src '${digest(script)}'`,
    `style-src '${digest(style)}'`,
    'img-src data:',
    `base-uri 'none'`,
    `form-action 'none'`,
    ...(data.live ? [`connect-src 'self'`] : []),
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${policy.join('; ')}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Millrace</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>
<noscript>This page is drawn by a script inside it. Its figures are also in its source, as JSON.</noscript>
<script id="data" type="application/json">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}

/** A browser takes the digest after it has turned line ends into line feeds. */
function asset(name: string): string {
  return readFileSync(join(__dirname, name), 'utf8').replaceAll('\r\n', '\n');
}

function digest(text: string): string {
  return `sha256-${createHash('sha256').update(text).digest('base64')}`;
}
