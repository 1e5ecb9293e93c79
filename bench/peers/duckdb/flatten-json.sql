copy (
  select time, logs.user.id as userId, logs.user.plan, request.method, request.path, request.headers.agent,
    response.status, response.bytes, response.millis, tags
  from read_json('logs.jsonl', format = 'newline_delimited', columns = {
    time: 'timestamp', user: 'struct(id varchar, plan varchar)',
    request: 'struct(method varchar, path varchar, headers struct(agent varchar))',
    response: 'struct(status int, bytes int, millis int)', tags: 'varchar[]'}) logs
) to $output (format parquet);
