import { cpSync, rmSync } from 'node:fs';
import { field, pipeline, schema, sessionWindows } from '../../../lib';
import { postgres } from '../../../lib/postgres';
import { testStream } from '../../../lib/testing';
import { describeWithPostgres } from '../../servers/postgres';
import { unreliableProxy } from '../../servers/unreliable-proxy';
import { folder } from '../driver';
import { QUICKLY } from '../live';
import { Stream } from './driver';

const Item = schema({ id: field.int32(), name: field.string() });
const item = (id: number, name = `item\t${id}`) => ({ id, name });

describeWithPostgres('a stream to PostgreSQL', (db) => {
  const table = (options: object = {}, url = db.url) => postgres(url, { table: 'items', schema: Item, ...options });
  const ids = async () => (await db.sql('SELECT id FROM items ORDER BY 1')).flat();
  const write = (script: any, sink: any) => pipeline((p) => p.read(script).write(sink)).run({}, QUICKLY);

  test('appends to a table that it makes, and a job with no checkpoint folder leaves no mark', async () => {
    await write(testStream().add(item(1), item(2)).add(item(1)), table());
    expect(await db.sql('SELECT * FROM items')).toEqual([1, 2, 1].map((id) => [id, `item\t${id}`]));
    expect(await db.sql('SELECT * FROM millrace_streams')).toEqual([]);
  });

  test('an upsert keeps the last row of each key, within a checkpoint and across them', async () => {
    const stream = await new Stream().resume(table({ mode: 'upsert', key: ['id'] }));
    await stream.write([item(1, 'a'), item(2, 'a'), item(1, 'b')]);
    await stream.write([item(1, 'c')]);
    await stream.checkpoint();
    await stream.write([item(2, 'd')]);
    await stream.checkpoint();
    await stream.close();
    expect(await db.sql('SELECT * FROM items ORDER BY 1')).toEqual([
      [1, 'c'],
      [2, 'd'],
    ]);
  });

  describe('sessions that late clicks merge', () => {
    const Visit = schema({ user: field.string(), start: field.int32(), clicks: field.int32() });
    const MINUTE = 60_000;
    const clicks = testStream<string>()
      .addAt(0, 'a')
      .addAt(10 * MINUTE, 'b')
      .addAt(40 * MINUTE, 'a')
      .advanceWatermarkTo(120 * MINUTE)
      .addAt(20 * MINUTE, 'a')
      .addAt(5 * MINUTE, 'b');
    const upsert = (panes: 'retracting' | 'accumulating', settings: object, mode: 'upsert' | 'append' = 'upsert') =>
      pipeline((p) =>
        p
          .read(clicks)
          .window(sessionWindows('30m'), { allowedLateness: '3h', panes })
          .countByValue()
          .map(([user, clicks], { window }) => ({ user, start: window.start / MINUTE, clicks }))
          .write(postgres(db.url, { table: 'visits', schema: Visit, mode, key: ['user', 'start'] })),
      ).run({}, { ...QUICKLY, ...settings });

    test.each([1, '1h'])('replace their old rows, with a checkpoint every %s', async (checkpointEvery) => {
      await upsert('retracting', { checkpointEvery });
      expect(await db.sql('SELECT * FROM visits ORDER BY 1')).toEqual([
        ['a', 0, 3],
        ['b', 5, 2],
      ]);
    });

    test('give a warning if they do not retract', async () => {
      const warn = jest.spyOn(process, 'emitWarning').mockImplementation(() => {});
      await upsert('accumulating', {});
      expect(warn.mock.calls).toEqual([[expect.stringContaining("panes: 'retracting'"), 'MillraceWarning']]);
      warn.mockRestore();
    });

    test('are refused by a table that only appends', async () => {
      await expect(upsert('retracting', {}, 'append')).rejects.toThrow('cannot take a row back');
    });
  });

  test('each row is there once, wherever a run crashes, even if its session lives on', async () => {
    const stream = await new Stream().resume(table());
    await stream.write([item(-1)]);
    await stream.prepare();
    expect(await ids()).toEqual([]);
    await stream.resume(table());

    await stream.write([item(1)]);
    (await stream.prepare())();
    await stream.resume(table());
    expect(await ids()).toEqual([1]);

    await stream.write([item(2)]);
    (await stream.prepare())();
    const beforeCommit = folder();
    cpSync(stream.folder, beforeCommit, { recursive: true });
    await stream.commit();
    rmSync(stream.folder, { recursive: true });
    cpSync(beforeCommit, stream.folder, { recursive: true });
    await stream.resume(table());
    await stream.resume(table());
    await stream.close();
    expect(await ids()).toEqual([1, 2]);
  });

  test.each([
    ['COPY', 'before'],
    ['COMMIT', 'before'],
    ['COMMIT', 'after'],
  ] as const)('a connection that is lost at %s, %s the server has it, repeats nothing', async (word, when) => {
    let isArmed = false;
    const proxy = await unreliableProxy(
      db.port,
      (chunk) => isArmed && !proxy.drops() && chunk.includes(`${word}${word === 'COPY' ? ' ' : '\0'}`) && when,
    );
    const stream = await new Stream().resume(table({}, db.urlAt(proxy.port)));
    isArmed = true;
    await stream.write([item(1)]);
    await stream.checkpoint();
    await stream.close();
    proxy.close();
    expect([proxy.drops(), await ids()]).toEqual([1, [1]]);
  });

  test('a row that breaks a constraint fails before a checkpoint holds it', async () => {
    const stream = await new Stream().resume(table({ key: ['id'] }));
    await stream.write([item(1), item(1)]);
    await expect(stream.prepare()).rejects.toThrow(/duplicate key/);
    await stream.close();
  });

  test('an old copy of the checkpoint is refused', async () => {
    const stream = await new Stream().resume(table());
    await stream.write([item(1)]);
    await stream.checkpoint();
    await stream.close();
    const old = await new Stream().resume(table());
    await old.write([item(1)]);
    await expect(old.prepare()).rejects.toThrow(/already has the rows of checkpoint 1/);
    await old.close();
  });

  test('what cannot work is refused before the job runs, with no password in the message', async () => {
    const script = testStream().add(item(1));
    await expect(write(script, table({ mode: 'replace' }))).rejects.toThrow(/Use the mode 'append', or 'upsert'/);
    await db.sql('CREATE TABLE items (id int, name text)');
    await expect(write(script, table({ mode: 'upsert', key: ['id'] }))).rejects.toThrow(
      /needs a primary key or a unique index/,
    );
    const failure = await write(script, table({}, db.url.replace('tester', 'nobody'))).catch((error) => error);
    expect(failure.message).toMatch(/password authentication failed/);
    expect(failure.stack).not.toMatch(/w0rd/);
  });
});
