import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Browser } from 'playwright-core';

function findChromium(): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter);
  const onPath = ['chromium', 'chromium-browser'].flatMap((name) => folders.map((folder) => join(folder, name)));
  return (process.env.CHROMIUM ? [process.env.CHROMIUM] : onPath).find((path) => existsSync(path));
}

/** Declares tests that share a browser. Without one they are skipped, or fail if MILLRACE_REQUIRE_SERVERS is set. */
export function describeWithChromium(name: string, declare: (browser: () => Browser) => void): void {
  const executablePath = findChromium();
  const absence = 'Chromium is not installed. Put its chromium on the PATH, or name it in CHROMIUM.';
  let browser: Browser;
  if (!executablePath && !process.env.MILLRACE_REQUIRE_SERVERS) {
    process.stderr.write(`Skipped "${name}": ${absence}\n`);
    return describe.skip(name, () => declare(() => browser));
  }
  describe(name, () => {
    beforeAll(async () => {
      if (!executablePath) throw new Error(absence);
      const { chromium } = require('playwright-core') as typeof import('playwright-core');
      browser = await chromium.launch({ executablePath });
    });
    afterAll(() => browser?.close());
    declare(() => browser);
  });
}
