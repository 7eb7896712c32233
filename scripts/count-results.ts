// Sums JUnit reports into one closing line. Arguments: the number of checks that passed, that failed, and the reports.
import { existsSync, readFileSync } from 'node:fs';

const [checksPassed, checksFailed, ...reports] = process.argv.slice(2);
const totals = { passed: Number(checksPassed), failed: Number(checksFailed), skipped: 0 };

for (const report of reports.filter(existsSync)) {
  for (const testCase of readFileSync(report, 'utf8').split('<testcase ').slice(1)) {
    if (/<(failure|error)\b/.test(testCase)) totals.failed++;
    else if (/<skipped\b/.test(testCase)) totals.skipped++;
    else totals.passed++;
  }
}

console.log(`${totals.passed} passed, ${totals.failed} failed${totals.skipped ? `, ${totals.skipped} skipped` : ''}`);
process.exitCode = totals.failed ? 1 : 0;
