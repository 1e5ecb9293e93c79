import { writeSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Wait } from '../../../plan/wait';
import { frameOf, Kind, readFrames, type Frame } from '../frames';
import type { Message } from '../orders';
import { asOnDriver } from './shipped';

const [INPUT, OUTPUT] = [3, 4];
const MOST_UNANSWERED_LOGS = 256;

const answers = new Map<number, (id: number) => void>();
let messages = 0;
let logsUnderWay = 0;
let lastLog: Promise<unknown> = Promise.resolve();

export function incoming(): AsyncIterable<Frame> {
  return readFrames(new Socket({ fd: INPUT, readable: true, writable: false }));
}

/** It blocks while the runner is behind. If the runner has gone, so has the input, which ends this process. */
export function sendFrame(frame: Buffer): void {
  try {
    for (let at = 0; at < frame.length;) at += writeSync(OUTPUT, frame, at);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPIPE') throw error;
  }
}

/** Resolves with the message's id, once the driver has answered. */
export function ask(message: Message): Promise<number> {
  const id = messages++;
  sendFrame(frameOf(Kind.Message, Buffer.from(asOnDriver(JSON.stringify({ ...message, id })))));
  return new Promise((resolve) => answers.set(id, resolve));
}

export function answered(text: string): void {
  const id = Number(text);
  answers.get(id)?.(id);
  answers.delete(id);
}

export function sendLog(message: Message): void {
  logsUnderWay++;
  lastLog = ask(message).then(() => logsUnderWay--);
}

/** Waits while the steps print faster than the driver listens. */
export function catchUp(): Wait {
  return logsUnderWay > MOST_UNANSWERED_LOGS ? lastLog.then(() => undefined) : undefined;
}
