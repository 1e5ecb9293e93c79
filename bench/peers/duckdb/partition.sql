copy (from 'deliveries.parquet') to $output (format parquet, partition_by (day));
