import assert from "node:assert/strict";
import { DEFAULT_VEHICLE } from "../proto/defaults.ts";
import { assertRefused, saved } from "../tests/files.ts";
import { readVehicle, vehicleToml } from "./vehicle.ts";

Deno.test("every field of a vehicle survives being written and read", () => {
  const vehicle = {
    ...DEFAULT_VEHICLE,
    antennaForwardM: 1,
    antennaLeftM: -0.2,
    antennaUpM: 1.4,
    sensorTimeOffsetS: 18,
  };
  assert.deepEqual(readVehicle(saved(vehicleToml(vehicle))).vehicle, vehicle);
});

Deno.test("millimetres and a key without its unit are caught", async () => {
  await assertRefused(() => readVehicle(saved("wheelbase_m = 2700")), /:1: wheelbase_m: expected at most 15/);
  await assertRefused(() => readVehicle(saved("wheelbase = 2.7")), /Did you mean "wheelbase_m"/);
});
