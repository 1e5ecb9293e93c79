copy (from 'lineitem.parquet' where orderKey >= $from and orderKey < $to) to $output (format json);
