import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { KernelServiceService } from "./gen/tightrope/v1/processes.ts";
import { dial, serveProcesses } from "./rpc.ts";

/** Gives a weak reference to something that only the server's handler held. */
async function serveOneCall() {
  const run = { names: [] };
  const server = await serveProcesses(
    KernelServiceService.attach,
    "127.0.0.1:0",
    "secret",
    (name, stream) => {
      run.names.push(name);
      stream.end();
    },
  );
  const call = dial(KernelServiceService.attach, {
    address: server.address,
    name: "fusion",
    secret: "secret",
  });
  await once(call.resume(), "status");
  assert.deepEqual(run.names, ["fusion"]);
  server.close();
  return new WeakRef(run);
}

Deno.test("a closed server no longer holds the run that it served", async () => {
  const run = await serveOneCall();
  for (let tries = 0; tries < 20 && run.deref(); tries++) {
    await setTimeout(50);
    gc();
  }
  assert.equal(run.deref(), undefined);
});
