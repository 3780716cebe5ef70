// Drives the adapter through the demo with Microsoft's test client.
// Usage, in the demo's folder: node testsupport.mjs PATH-OF-CODEQL-TUI

import assert from "node:assert/strict";
import path from "node:path";
import { DebugClient } from "@vscode/debugadapter-testsupport";

const TIMEOUT_MS = 60_000;
const query = path.resolve("queries/Injection.ql");
const database = path.resolve("shop");

async function session(steps) {
  const client = new DebugClient(process.argv[2], "dap", "codeql");
  client.defaultTimeout = TIMEOUT_MS;
  await client.start();
  try {
    await steps(client);
  } finally {
    await client.stop();
  }
}

async function stopAfter(client, action) {
  const [stopped] = await Promise.all([client.waitForEvent("stopped"), action()]);
  const frame = (await client.stackTraceRequest({ threadId: 1 })).body.stackFrames[0];
  const scope = (await client.scopesRequest({ frameId: frame.id })).body.scopes[0];
  const rows = (await client.variablesRequest(scope)).body.variables;
  return { reason: stopped.body.reason, line: frame.line, rows: rows.length };
}

// Its `launch` never sends `configurationDone`.
await session(async (client) => {
  const whole = await stopAfter(client, () => client.launch({ query, database }));
  assert.deepEqual([whole.reason, whole.rows], ["entry", 3]);

  const fileName = path.resolve("queries/Flow.qll");
  const quickEvalPosition = { fileName, line: 13, column: 16, endLine: 13, endColumn: 20 };
  const sinks = await stopAfter(client, () =>
    client.customRequest("codeql-quickeval", { quickEvalContext: { quickEvalPosition } }),
  );
  assert.equal(sinks.rows, 6);
});

await session(async (client) => {
  const [exited] = await Promise.all([
    client.waitForEvent("exited"),
    client.launch({ query, database, noDebug: true }),
  ]);
  assert.equal(exited.body.exitCode, 0);
});

await session(async (client) => {
  // Its `hitBreakpoint` launches first, which would be a race with the adapter's short wait.
  await client.initializeRequest();
  await client.setBreakpointsRequest({ source: { path: query }, breakpoints: [{ line: 24 }] });
  await client.configurationDoneRequest();
  const first = await stopAfter(client, () => client.launchRequest({ query, database }));
  assert.deepEqual([first.reason, first.line], ["breakpoint", 24]);
  await stopAfter(client, () => client.nextRequest({ threadId: 1 }));
  const last = await stopAfter(client, () => client.nextRequest({ threadId: 1 }));
  assert.deepEqual(last, { reason: "step", line: 26, rows: 3 });
});

console.log("3 sessions passed");
