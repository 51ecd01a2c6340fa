/** Fusion on a road where wheels spin and lock and the car slides. */
import assert from "node:assert/strict";
import { fuse, simulated, spoiled } from "./drives.ts";
import { assertAtMost } from "./near.ts";

const drive = (overrides) => simulated("canyon", { duration_s: 110, observation_rate_hz: 5, ...overrides });
const kindsOf = ({ events }) => events.map(({ kind }) => kind);

Deno.test("on ice, fusion notices, blames no sensor, and stays within twice its error on a dry road", () => {
  const [dry, icy] = [{}, { "route.friction": 0.2 }].map((road) => fuse(drive(road)));
  assert.ok(!kindsOf(dry).includes("slippery"));
  assert.deepEqual(kindsOf(icy).filter((kind) => /slippery|sensor/.test(kind)), ["slippery"]);
  assertAtMost(icy.score(40).rmsHorizontalM, 2 * dry.score(40).rmsHorizontalM);
  assertAtMost(icy.score(40).rmsVelocityMps, 0.2, "velocity");
  assert.equal(icy.score().protectionExceededShare, 0);
});

Deno.test("two wheels that die under braking are named once the car coasts, and are not taken for a skid for ever", () => {
  const broken = spoiled(drive({ duration_s: 45 }), ["wheelRlMps", "wheelRrMps"], () => 0, 23);
  const run = fuse(broken);
  const named = run.warnings.filter(({ kind }) => kind === "sensor-fault").map(({ message }) =>
    message.split(" ")[0]
  );
  assert.deepEqual([...new Set(named)].sort(), ["wheel_rl_mps", "wheel_rr_mps"]);
  assertAtMost(run.score(23).maxHorizontalM, 3);
});

Deno.test("wheels that seem to spin while the car pulls more than a slippery road gives are no skid", () => {
  const dry = drive({ duration_s: 20 });
  const pulling = spoiled(dry, ["accelForwardMps2"], (value) => value + 5, 15, 15.6);
  const spinning = (given) => spoiled(given, ["wheelFlMps", "wheelFrMps"], (value) => value + 6, 15.2, 15.6);
  assert.ok(
    kindsOf(fuse(spinning(spoiled(dry, ["accelForwardMps2"], (value) => value + 1, 15, 15.6)))).includes(
      "slippery",
    ),
  );
  assert.ok(!kindsOf(fuse(spinning(pulling))).includes("slippery"));
});
