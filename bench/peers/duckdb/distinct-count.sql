copy (
  select page, count(distinct visitor) as visitors
  from read_csv('visits.csv', header = true, auto_detect = false,
    columns = {visitor: 'varchar', page: 'varchar', seconds: 'int'})
  group by page
) to $output (format csv);
