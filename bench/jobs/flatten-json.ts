import { field, jsonl, option, pipeline, schema } from 'millrace';
import { parquet } from 'millrace/parquet';

const LogEntry = schema({
  time: field.datetime(),
  user: field.row({ id: field.string(), plan: field.string() }),
  request: field.row({ method: field.string(), path: field.string(), headers: field.row({ agent: field.string() }) }),
  response: field.row({ status: field.int32(), bytes: field.int32(), millis: field.int32() }),
  tags: field.array(field.string()),
});
const FlatEntry = schema({
  time: field.datetime(),
  userId: field.string(),
  plan: field.string(),
  method: field.string(),
  path: field.string(),
  agent: field.string(),
  status: field.int32(),
  bytes: field.int32(),
  millis: field.int32(),
  tags: field.array(field.string()),
});

/** Converts nested JSON logs to a Parquet table. */
export default pipeline({ options: { input: option.string(), output: option.string() } }, (p, options) => {
  p.read(jsonl(options.input, { schema: LogEntry }))
    .map(({ time, user, request, response, tags }) => ({
      time,
      userId: user.id,
      plan: user.plan,
      method: request.method,
      path: request.path,
      agent: request.headers.agent,
      ...response,
      tags,
    }))
    .write(parquet(options.output, { schema: FlatEntry }));
});
