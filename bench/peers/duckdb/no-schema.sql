copy (
  select shipMode, sum(price) as returned from 'lineitem.csv' where returnFlag = 'R' and quantity >= 10 group by shipMode
) to $output (format csv);
