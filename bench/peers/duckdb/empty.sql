copy (select 42 as answer) to $output (format json);
