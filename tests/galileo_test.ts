/** Galileo and QZSS in the channels, on simulated signals whose truth is known. */
import assert from "node:assert/strict";
import { Correlator } from "../channels/correlator/correlator.ts";
import { Replica } from "../channels/correlator/replica.ts";
import { SampleTable } from "../channels/correlator/table.ts";
import { Listener } from "../channels/loops/listener.ts";
import { LoopTracker } from "../channels/loops/loop_tracker.ts";
import { signalOf } from "../channels/signals/signals.ts";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { CHIP_M, LIGHT_MPS } from "../gnss/constants.ts";
import { satelliteOf } from "../gnss/satellite.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { assertAtLeast, assertAtMost, assertNear } from "./near.ts";
import { mean, receive, rmsOf } from "./tracking.ts";
import { resultsOf } from "./short_drive.ts";

const TOKYO = [35.7, 139.7, 40];
const GALILEO = { "sky.systems": ["galileo"] };
/** Spares the search for satellites that are below the horizon. */
const near = { latDeg: 51, lonDeg: -114, heightM: 1000 };
const held = ({ channels }) => channels.filter(({ cn0Dbhz }) => cn0Dbhz !== undefined);

/** What a tracker is given in each epoch of a simulation at 4 Msps. */
async function* epochsOf({ samples }) {
  const table = new SampleTable(samples.format);
  const correlator = new Correlator(table);
  for await (const { data, range } of samples.blocks(400_000)) {
    table.input(data.length).set(data);
    table.load(range);
    yield { correlator, steering: { tracked: [] }, durationMs: 100, cn0OffsetDb: () => 3 };
  }
}

Deno.test("from cold, Galileo and QZSS give their ephemerides and join the fix, and never pass for GPS", async () => {
  const overrides = {
    duration_s: 42,
    place: TOKYO,
    "assistance.ephemeris": false,
    "sky.systems": ["galileo", "qzss"],
    "sky.max_satellites": 5,
  };
  const { results, scored, errors, solved } = await receive("open-sky", overrides, {}, 39);
  const sent = new Set(results.flatMap(({ navigation }) => navigation?.ephemerides.map(satelliteOf) ?? []));
  const used = scored.at(-1).channels.filter(({ used }) => used).map(satelliteOf);
  assert.deepEqual(new Set(used), sent);
  assertAtLeast(used.filter((name) => name[0] === "E").length, 5);
  assertAtLeast(used.filter((name) => name[0] === "J").length, 2);
  const records = results.flatMap((
    { channels, events, observations },
  ) => [channels, events, observations?.satellites ?? []]).flat();
  assert.deepEqual(records.filter(({ prn }) => prn !== 0), []);
  assertAtMost(rmsOf(errors, "rangeM"), 3);
  assertAtMost(solved.rmsHorizontalM, 8);
});

for (const [tracking, coupling] of [["scalar", "none"], ["kalman", "ultra"], ["block", "ultra"]]) {
  Deno.test(`${tracking} tracking follows E1 in phase, and states its errors honestly`, async () => {
    const overrides = { ...GALILEO, duration_s: 9, "sky.cn0": [[0, 42]], "sky.errors": 0 };
    const { scored, errors } = await receive("open-sky", overrides, { tracking, coupling, near }, 6);
    const stated = scored.flatMap(({ observations }) => observations.satellites);
    assert.deepEqual(new Set(scored.flatMap(held).map(({ state }) => state)), new Set([tracking]));
    assertAtLeast(stated.filter(({ carrierPhaseCycles }) => carrierPhaseCycles).length / scored.length, 7);
    assertNear(rmsOf(errors, "rangeM") / rmsOf(stated, "pseudorangeSigmaM"), 1, 0.5, "range over its sigma");
    assertAtMost(rmsOf(errors, "dopplerHz"), 0.5);
    // The front end costs half a decibel, and its 3.2 MHz leave out a quarter of E1's power.
    assertNear(mean(errors.map(({ cn0Db }) => cn0Db)), -1.7, 0.6, "C/N0");
  });
}

Deno.test("with no bits and a crystal, a moving car holds Galileo at 10 dB-Hz, and lets go in a tunnel", async () => {
  const overrides = {
    ...GALILEO,
    duration_s: 42,
    "front_end.oscillator": "crystal",
    "sky.cn0": [[0, 45], [16, 45], [18, 10]],
    "surroundings.tunnels": [[32, 42]],
  };
  const { scored, errors } = await receive("open-sky", overrides, { near }, 24);
  const open = scored.filter(({ inputS }) => inputS < 32);
  assertAtLeast(mean(open.map((result) => held(result).length)), 6, "satellites held of eight");
  // Channels that measured noise would not find the signal's strength.
  assertNear(mean(errors.map(({ cn0Db }) => cn0Db).filter(Number.isFinite)), -1.7, 1.5, "C/N0");
  assert.deepEqual(scored.filter(({ inputS }) => inputS > 38).flatMap(held), []);
});

Deno.test("a loop that starts on a side peak of E1 moves to the true one", async () => {
  const simulation = simulate(
    builtInScenario("open-sky", { ...GALILEO, duration_s: 0.6, "sky.cn0": [[0, 40]] }),
  );
  const [{ time, clockBiasM, satellites: [truth] }] = simulation.truth();
  const signal = signalOf(satelliteOf(truth));
  const trueStartMs = 1000 * (truth.pseudorangeM - clockBiasM) / LIGHT_MPS;
  const period = Math.round(time.towS * 1000) - Math.floor(trueStartMs);
  const replicas = [0, -0.5, 0.5].map((lateChips) =>
    new Replica(
      trueStartMs % 1 + 1 + 1000 * (clockBiasM + lateChips * CHIP_M) / LIGHT_MPS,
      truth.dopplerHz,
      period + 1,
    )
  );
  const loops = replicas.map((replica) => {
    const reader = signal.newReader();
    reader.restart(true);
    return new LoopTracker({ signal, replica, reader, snrPerMs: 2 });
  });
  for await (const epoch of epochsOf(simulation)) loops.forEach((loop) => loop.track(epoch));
  assert.deepEqual(loops.map(({ lost }) => lost), [undefined, undefined, undefined]);
  for (const replica of replicas.slice(1)) {
    assertNear(replica.lagOfMs(replicas[0].codeAt(0)) * LIGHT_MPS / 1000, 0, 15, "metres from the true peak");
  }
});

Deno.test("at a rate too low for E1, Galileo is left out, and the run says so", async () => {
  const recording = simulate(builtInScenario("open-sky", { duration_s: 0.2, "front_end.rate_hz": 2.6e6 }));
  const settings = chooseSettings(recording, { systems: ["gps", "galileo"] });
  const [{ events }] = await resultsOf({ recording, settings });
  assert.match(
    events.find(({ warning }) => warning).message,
    /Galileo needs 3 Msps or more, and these samples have 2.6/,
  );
  assert.throws(() => chooseSettings(recording, { systems: ["galileo"] }), /Galileo needs 3 Msps/);
});

Deno.test("ten minutes on, a loop beside the block tracker reads the ephemeris again", async () => {
  const overrides = {
    ...GALILEO,
    duration_s: 34,
    "sky.max_satellites": 1,
    "route.speed_mps": 0,
    "assistance.ephemeris": true,
  };
  const simulation = simulate(builtInScenario("open-sky", overrides));
  const [{ time, satellites: [truth] }] = simulation.truth();
  const signal = signalOf(satelliteOf(truth));
  const reader = Object.assign(signal.newReader(), { nearWeek: time.week });
  const listener = new Listener(signal, reader);
  const sentMs = 1000 * (time.towS - truth.pseudorangeM / LIGHT_MPS);
  const steering = { code: { towMs: Math.floor(sentMs), chips: sentMs % 1 * 1023 } };
  const tracked = { status: { cn0Dbhz: 42, dopplerHz: truth.dopplerHz }, measurement: {} };
  // A loop that opened before its time would find no correlator here.
  listener.listen({ durationMs: 599_950 }, steering, tracked);
  for await (const epoch of epochsOf(simulation)) listener.listen(epoch, steering, tracked);
  const [{ satellite, toe }] = reader.takeNews().ephemerides;
  assert.equal(satellite, satelliteOf(truth));
  assertNear(toe.towS, time.towS, 4 * 3600);
});
