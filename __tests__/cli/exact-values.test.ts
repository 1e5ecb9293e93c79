import { Project, succeeded } from '../package/project';

const project = new Project({
  'sales.csv': ['day,price', ...Array.from({ length: 300 }, (_, n) => `2024-03-0${1 + (n % 2)},0.10`), ''].join('\n'),
  'batch.ts': `import { csv, field, pipeline, schema } from 'millrace';
    const Sale = schema({ day: field.date(), price: field.numeric({ precision: 9, scale: 2 }) });
    export default pipeline((p) => ({
      totals: p.read(csv('sales.csv', { schema: Sale })).map((sale) => [sale.day, sale.price]).sumByKey().sortBy(([day]) => day),
    }));`,
}).link();

test('workers return exact values, and a preview shows them', async () => {
  const { stdout } = succeeded(await project.millrace('run', 'batch.ts', '--workers', '2'));
  expect(stdout).toBe('["2024-03-01","15.00"]\n["2024-03-02","15.00"]\n');
  const preview = succeeded(await project.millrace('run', 'batch.ts', '--preview', '2'));
  expect(preview.stdout).toContain('{ day: PlainDate(2024-03-01), price: Decimal(0.10) }');
});
