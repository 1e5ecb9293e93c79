// A small service as users write one, and what every way of building it must give.
import { cpSync, existsSync, readdirSync } from 'node:fs';
import { Project } from './project';

/** A minifier renames `words`, which names a composite. */
export const JOB = `
import { isWorker, option, pipeline, type PCollection } from 'millrace';

function words(lines: PCollection<string>) {
  return lines.flatMap((line) => line.split(' '));
}

export const job = pipeline({ options: { text: option.string() } }, (p, { text }) => ({
  counts: p.create([text]).apply(words).countByValue().map(([word, count]) => \`\${word} \${count} \${isWorker}\`),
}));
`;

export const ANSWER = `
import { createPool } from 'millrace';
import { job } from './job';

const pool = createPool({ workers: 1 });

export async function answer(text: string): Promise<string> {
  return (await job.run({ text }, { pool })).outputs.counts.sort().join();
}
`;

/** Each start of the program leaves a file. */
export const NOTE_START = `import { writeFileSync } from 'node:fs';\nwriteFileSync(\`started-\${process.pid}\`, '');`;

export const SERVER = `
import { createServer } from 'node:http';
import { answer } from './answer';
${NOTE_START}

const server = createServer((request, response) => {
  const text = new URL(request.url!, 'http://localhost').searchParams.get('text')!;
  answer(text).then((body) => response.end(body), (error) => response.writeHead(500).end(error.message));
});
server.listen(0, '127.0.0.1', () => console.log(\`http://127.0.0.1:\${(server.address() as { port: number }).port}\`));
`;

export const SERVICE = { 'job.ts': JOB, 'answer.ts': ANSWER, 'server.ts': SERVER };

/** A folder that has only what was built. */
export function deployed(project: Project, folder: string): Project {
  const target = new Project();
  cpSync(project.path(folder), target.folder, { recursive: true, verbatimSymlinks: true });
  expect(existsSync(target.path('../node_modules'))).toBe(false);
  return target;
}

/** Starts the service, and gives its answers to two requests at once. */
export async function ask(project: Project, args: string[], node = process.execPath, env = {}): Promise<string[]> {
  const server = project.start(node, args, env);
  try {
    const [url] = await server.printed(/http:\/\/127\.0\.0\.1:\d+(?=\s)/);
    return await Promise.all(['a b a', 'c'].map(async (text) => (await fetch(`${url}/?text=${text}`)).text()));
  } finally {
    server.child.kill();
    await server.ended;
  }
}

export const ANSWERS = ['a 2 true,b 1 true', 'c 1 true'];

export function startsIn(project: Project): string[] {
  return readdirSync(project.folder).filter((name) => name.startsWith('started-'));
}

export const VITEST_FILES = {
  'job.ts': JOB,
  'factory.ts': `import { pipeline } from 'millrace';\nexport const of = (n: number) => pipeline((p) => ({ n: p.create([n]) }));`,
  'made.ts': `import { of } from './factory';\nexport const [one, two] = [1, 2].map(of);`,
  'job.test.ts': `
    import { job } from './job';
    import { two } from './made';
    test('on workers', async () => {
      expect((await job.run({ text: 'a a' }, { workers: 1 })).outputs.counts).toEqual(['a 2 true']);
      expect((await two.run({}, { workers: 1 })).outputs.n).toEqual([2]);
    }, 100_000);`,
};
