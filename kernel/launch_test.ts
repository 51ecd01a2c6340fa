import assert from "node:assert/strict";
import { checkDenoVersion } from "./launch.ts";

Deno.test("a Deno that is known to break gRPC is refused, with the version to use", () => {
  for (const version of ["1.46.3", "2.6.10", "2.9.4", "2.9.6"]) {
    assert.throws(() => checkDenoVersion(version), /Use Deno 2\.9\.3/);
  }
  checkDenoVersion("2.9.3");
});
