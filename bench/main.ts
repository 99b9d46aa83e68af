import { cpus, totalmem } from 'node:os';
import { inspect } from 'node:util';
import { holds, type Result } from './frame/row.ts';
import { withScope } from './frame/scope.ts';
import { table, tableLine } from './frame/table.ts';
import { rows } from './rows/index.ts';

const names = process.argv.slice(2);
const unknown = names.filter((name) => !rows.some((row) => row.name === name));
if (unknown.length > 0) {
  console.error(`There is no row ${unknown.join(', ')}. The rows are: ${rows.map(({ name }) => name).join(', ')}.`);
  process.exit(2);
}

const results: Result[] = [];
const failed: string[] = [];
for (const row of rows.filter(({ name }) => names.length === 0 || names.includes(name))) {
  const began = performance.now();
  console.error(`Measuring ${row.name}…`);
  try {
    const measured = await withScope(row.measure);
    results.push(...measured);
    for (const result of measured) console.error(`  ${tableLine(result)}`);
    console.error(`  took ${Math.round((performance.now() - began) / 1000)} s`);
  } catch (error) {
    failed.push(row.name);
    console.error(inspect(error));
  }
}

const hardware = `${cpus().length} × ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
console.log(`\n${hardware}, Node ${process.versions.node} on ${process.platform}.\n\n${table(results)}`);
if (failed.length > 0) console.log(`\nCould not be measured: ${failed.join(', ')}.`);
process.exitCode = failed.length > 0 || results.some((result) => holds(result) === false) ? 1 : 0;
