/** Whatever poses a simulator sends, the signal and the sensors tell one story, and it is close to theirs. */
import assert from "node:assert/strict";
import { assertAtMost } from "./near.ts";
import { posesOf, receivePoses, routePath, steppingPath, trafficPath } from "./rough_poses.ts";

const route = routePath(45);
const traffic = trafficPath(45);
const laneChange = steppingPath(25, [3.2, 0, 0]);

for (
  const [what, path, roughness] of [
    ["an instant lane change", laneChange, {}],
    ["an instant lane change with a stated heading, once a second", laneChange, { rateHz: 1, heading: true }],
    ["7 decimals at 100 Hz", route, { rateHz: 100, decimals: 7 }],
    ["centimetres at 50 Hz, with uneven steps", route, { rateHz: 50, gridM: 0.01, uneven: true }],
    ["centimetres at 1,000 Hz", route, { rateHz: 1000, gridM: 0.01 }],
    ["5 decimals at 10 Hz", route, { decimals: 5 }],
    ["a traffic simulator's corners", traffic, { heading: true }],
    ["a traffic simulator's corners, once a second", traffic, { rateHz: 1, decimals: 7 }],
  ]
) {
  Deno.test(`poses with ${what} are followed within 1.5 m, and no sensor is blamed`, async () => {
    const { rmsHorizontalM, teleports, warnings } = await receivePoses(posesOf(path, 45, roughness));
    assertAtMost(rmsHorizontalM, 1.5);
    assert.deepEqual([teleports, warnings], [0, []]);
  });
}
