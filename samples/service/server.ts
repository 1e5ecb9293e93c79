// An HTTP service that runs a pipeline for each request, on workers that stay warm.
//
//   npx tsx samples/service/server.ts
//   curl --data-binary @samples/data/the-mill.txt 'http://127.0.0.1:8080/counts?atLeast=3'
//
// To make a folder that runs it with Node alone:
//
//   npx millrace bundle samples/service/server.ts
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createInterface } from 'node:readline';
import { createPool, QueueFullError, UsageError } from 'millrace';
import { wordCounts } from './word-counts';

const { HOST = '127.0.0.1', PORT = 8080, WORKERS = 2, MAX_JOBS = 4, MAX_QUEUED_JOBS = 16 } = process.env;
const MAX_BODY_BYTES = 64 * 2 ** 20;

const pool = createPool({
  workers: Number(WORKERS),
  maxJobs: Number(MAX_JOBS),
  maxQueuedJobs: Number(MAX_QUEUED_JOBS),
});

// A generator, so that nothing is read until the job's turn comes.
async function* linesOf(request: IncomingMessage): AsyncIterable<string> {
  yield* createInterface({ input: request, crlfDelay: Infinity });
}

async function streamCounts(request: IncomingMessage, response: ServerResponse, signal: AbortSignal): Promise<void> {
  const { pathname, searchParams } = new URL(request.url ?? '', 'http://localhost');
  if (request.method !== 'POST' || pathname !== '/counts') return refuse(response, 404, 'POST a text to /counts.');
  const length = request.headers['content-length'];
  if (length === undefined) return refuse(response, 411, 'Give a Content-Length.');
  if (Number(length) > MAX_BODY_BYTES) return refuse(response, 413, `Send at most ${MAX_BODY_BYTES} bytes.`);

  const options = { lines: linesOf(request), atLeast: Number(searchParams.get('atLeast') ?? 1) };
  response.setHeader('content-type', 'application/x-ndjson');
  for await (const row of wordCounts.stream('counts', options, { pool, signal })) {
    if (!response.write(`${JSON.stringify(row)}\n`)) await once(response, 'drain', { signal });
  }
  response.end();
}

function refuse(response: ServerResponse, status: number, message: string): void {
  // Once rows have been sent, only a broken connection tells the client that the answer is incomplete.
  if (response.headersSent) response.destroy();
  else response.writeHead(status, { 'content-type': 'text/plain', connection: 'close' }).end(`${message}\n`);
}

const server = createServer((request, response) => {
  const clientGone = new AbortController();
  response.on('close', () => clientGone.abort());
  streamCounts(request, response, clientGone.signal).catch((error: unknown) => {
    if (clientGone.signal.aborted) return console.log('A client left, and its job was stopped.');
    if (error instanceof QueueFullError) return refuse(response, 503, 'Too busy. Try again later.');
    if (error instanceof UsageError) return refuse(response, 400, error.message);
    console.error(error);
    refuse(response, 500, 'The job failed.');
  });
});

server.listen(Number(PORT), HOST, () => {
  console.log(`Listening on http://${HOST}:${(server.address() as AddressInfo).port}`);
});

async function shutDown(): Promise<void> {
  await new Promise((closed) => server.close(closed));
  await pool.close();
}

process.once('SIGINT', shutDown).once('SIGTERM', shutDown);
