// usage: summary.js JEST_REPORT TEST_EXIT_STATUS FAILED_STEPS
// Prints "N passed, N failed", and exits with 1 if anything failed.
const { existsSync, readFileSync } = require('node:fs');

const [reportPath, testStatus, failedSteps] = process.argv.slice(2);

function countTests() {
  // The build failed or Jest crashed.
  if (!existsSync(reportPath)) return { passed: 0, failed: 1 };
  const report = JSON.parse(readFileSync(reportPath, 'utf8'));
  const brokenSuites = report.testResults.filter(
    (suite) => suite.status === 'failed' && !suite.assertionResults.some((test) => test.status === 'failed'),
  );
  const failed = report.numFailedTests + brokenSuites.length;
  return { passed: report.numPassedTests, failed: testStatus === '0' ? failed : Math.max(failed, 1) };
}

const tests = countTests();
const failed = tests.failed + Number(failedSteps);
console.log(`${tests.passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
