copy (
  select visitor, count(*) as visits, sum(seconds)::bigint as seconds
  from read_csv('visits.csv', header = true, auto_detect = false,
    columns = {visitor: 'varchar', page: 'varchar', seconds: 'int'})
  group by visitor
) to $output (format csv);
