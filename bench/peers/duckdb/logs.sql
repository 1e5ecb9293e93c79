copy (
  select logs.user.id as userId, count(*) as failures, sum(response.bytes)::bigint as bytes,
    max(response.millis) as slowest
  from read_json('logs.jsonl', format = 'newline_delimited', columns = {
    user: 'struct(id varchar)', request: 'struct(path varchar)',
    response: 'struct(status int, bytes int, millis int)'}) logs
  where response.status >= 400 and starts_with(request.path, '/api/')
  group by userId
) to $output (format json);
