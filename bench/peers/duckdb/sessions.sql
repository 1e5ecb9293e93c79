copy (
  with requests as (
    select logs.user.id as userId, time, response.bytes
    from read_json('logs.jsonl', format = 'newline_delimited', columns = {
      time: 'timestamp', user: 'struct(id varchar)', response: 'struct(bytes int)'}) logs
  ), marked as (
    select *, time >= lag(time) over (partition by userId order by time) + interval 30 minutes as afterGap
    from requests
  ), numbered as (
    select *, count(*) filter (afterGap) over (partition by userId order by time) as session from marked
  )
  select userId, min(time) as started, count(*) as requests, sum(bytes)::bigint as bytes
  from numbered
  group by userId, session
) to $output (format csv);
