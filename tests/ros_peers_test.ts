/** ROS 2 bags against PyPI's rosbags and mcap, both ways. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { openRecording, openTrack } from "../datasets/open.ts";
import { bagWriter } from "../datasets/ros/write.ts";
import { writeAll } from "../datasets/text/output.ts";
import { Solution } from "../proto/messages.ts";
import { inspect } from "../tools/analysis/inspect.ts";
import { assertRefused, newPath, saved } from "./files.ts";
import { assertNear } from "./near.ts";
import { pythonTest, runPython } from "./python.ts";

const peers = (...args) => runPython(join(import.meta.dirname, "ros_peers.py"), ...args);
const TIME = { week: 2190, towS: 525_618 };

pythonTest("rosbags", "a bag gives its fixes and the car's own sensors, as a folder or packed", async (t) => {
  const folder = dirname(newPath());
  await peers("write", folder);
  const firstReadings = ({ sensors }) => Object.assign({}, ...[...sensors()].slice(0, 3).toReversed());
  for (const name of ["plain", "lz4.mcap", "zstd.mcap"]) {
    const recording = await openRecording(join(folder, name));
    const fixes = [...recording.fixes()];
    assert.deepEqual([fixes.length, fixes[0].time, fixes[0].sigmaM], [49, TIME, {
      east: 1,
      north: 2,
      up: 3,
    }]);
    assert.deepEqual(fixes[0].position, { latDeg: 47, lonDeg: 8, heightM: 450 });
    const { time, speedMps, yawRateDps, accelForwardMps2, accelLeftMps2 } = firstReadings(recording);
    assert.deepEqual([time, speedMps, accelForwardMps2, accelLeftMps2, recording.warnings], [
      TIME,
      10,
      1,
      2,
      [],
    ]);
    assertNear(yawRateDps, 5.7296, 1e-4);
    assertNear(firstReadings(recording).accelUpMps2, 9.8, 0.02);
  }
  const path = join(folder, "zstd.mcap");
  const mapped = (lines) => openRecording(path, { vehicle: saved(`[signals]\n${lines}`) });

  await t.step("[signals] names any field of any type, and turns a usual sensor off", async () => {
    const { speedMps, wheelRrMps, reverse, yawRateDps } = firstReadings(
      await mapped(
        'speed_mps = "/vel"\nwheel_rr_mps = "/wheels.speeds.1 [km/h]"\nreverse = "wheels/backwards"\nyaw_rate_dps = ""',
      ),
    );
    assert.deepEqual([speedMps, wheelRrMps, reverse, yawRateDps], [6, 10, true, undefined]);
    await assertRefused(
      () => mapped('speed_mps = "/odom.twist.twist.linar.x"'),
      /Did you mean "twist.twist.linear.x"/,
    );
    await assertRefused(() => mapped('speed_mps = "/speed"'), /has "\/fix", "\/imu"/);
  });
  await t.step("the draft of [signals] changes nothing", async () => {
    const { json } = await inspect(path, {});
    const drafted = await openRecording(path, { vehicle: saved(json.signals) });
    assert.match(json.signals, /speed_mps = "\/odom.twist.twist.linear.x"/);
    assert.deepEqual([...drafted.sensors()], [...(await openRecording(path)).sensors()]);
  });
  await t.step("a bag that is cut off gives what it has", async () => {
    const bytes = readFileSync(path);
    const { fixes, warnings } = await openRecording(saved(bytes.subarray(0, bytes.length >> 1)));
    assert.ok([...fixes()].length > 15);
    assert.match(warnings[0], /is cut off/);
  });
});

pythonTest("rosbags", "rosbags reads a track as fixes, velocity and odometry, and so do we", async () => {
  // Northwards at 10 m/s, nose up by 30°, for long enough to fill several chunks.
  const track = Array.from({ length: 2000 }, (_, at) =>
    Solution.fromPartial({
      time: { ...TIME, towS: TIME.towS + at / 8 },
      position: { latDeg: at * 1e-6, lonDeg: 350, heightM: 20 },
      velocityMps: { north: 10 },
      headingDeg: 0,
      pitchDeg: 30,
      positionCovarianceM2: [4, 1, 0, 1, 9, 0, 0, 0, 16],
    }));
  const path = newPath("solution.mcap");
  writeAll(bagWriter(path), track);
  const read = JSON.parse(await peers("read", path));
  const [fix, velocity, { pose, twist }] = ["fix", "velocity", "odometry"].map((name) =>
    read[`/tightrope/${name}`]
  );
  assert.deepEqual([read.count, fix.header.stamp.sec, fix.header.stamp.nanosec], [
    6000,
    1_641_002_649,
    875e6,
  ]);
  assert.deepEqual([fix.longitude, fix.altitude, fix.position_covariance], [
    -10,
    20,
    track[0].positionCovarianceM2,
  ]);
  assert.equal(velocity.twist.linear.y, 10);
  // A degree of latitude is 110,574 m at the equator.
  assertNear(pose.pose.position.y, 0.001999 * 110_574, 0.01);
  const { x, y, z, w } = pose.pose.orientation;
  const nose = [1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)];
  [0, Math.sqrt(0.75), 0.5].forEach((expected, axis) => assertNear(nose[axis], expected, 1e-12));
  assertNear(twist.twist.linear.z, -5, 1e-12);
  const back = [...(await openTrack(path))()];
  assert.deepEqual([back.length, back[7].time], [2000, track[7].time]);
});
