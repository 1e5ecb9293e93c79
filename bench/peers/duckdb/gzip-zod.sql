copy (
  select events.user.country, count(*) as purchases, sum(coalesce(cents, 0))::bigint as cents
  from read_json('events.jsonl.gz', format = 'newline_delimited', columns = {
    type: 'varchar', user: 'struct(country varchar)', cents: 'int'}) events
  where type = 'purchase'
  group by all
) to $output (format json);
