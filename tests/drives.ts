/** Runs fusion on a receiver's measurements in this process, fed as the kernel feeds it. */
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { Fusion } from "../fusion/fusion.ts";
import { geodeticToEcef, norm, subtract } from "../gnss/frames.ts";
import { isOfSystems, satelliteOf } from "../gnss/satellite.ts";
import { addSeconds, secondsBetween } from "../gnss/time.ts";
import { aidingSpan } from "../kernel/aiding.ts";
import { withDefaults } from "../proto/defaults.ts";
import { EpochStart } from "../proto/messages.ts";
import { compare } from "../tools/analysis/compare.ts";
import { errorOf, followReference } from "../tools/analysis/track_errors.ts";
import { BaseEpochs } from "../tools/pipeline/base.ts";
import { sourceOf } from "../tools/pipeline/source.ts";
import { simulate } from "../tools/simulator/simulate.ts";

/** A recording with its rows read into arrays, which a test may spoil. */
export function inMemory({ observations, sensors, reference, base, navigation, vehicle, oscillator }) {
  const [epochs, readings, poses] = [observations, sensors, reference].map((series) => [...series?.() ?? []]);
  return { epochs, readings, poses, base: [...base?.() ?? []], navigation, vehicle, oscillator };
}

export function simulated(name, overrides) {
  return inMemory(simulate(builtInScenario(name, { output: "observations", ...overrides })));
}

export function intoS(drive, time) {
  return secondsBetween(time, drive.epochs[0].time);
}

export function settingsFor({ vehicle, oscillator, readings }, given = {}) {
  return withDefaults({ coupling: readings.length ? "tight" : "none", vehicle, oscillator, ...given });
}

export function startsOf(drive, settings) {
  const source = sourceOf({ origin: "a test", sensors: () => drive.readings }, settings);
  const base = new BaseEpochs(() => drive.base ?? []);
  return drive.epochs.map((observations, epoch) => ({
    ...EpochStart.create({ epoch }),
    observations,
    navigation: epoch === 0 ? drive.navigation : undefined,
    ...source.aidingUntil(aidingSpan(observations.time, settings).until),
    base: base.until(addSeconds(observations.time, 1.3 - (drive.baseLateS ?? 0))),
  }));
}

/** With the satellites of these systems alone. */
export function withSystems(drive, systems) {
  const chosen = ({ satellites }) => satellites.filter((each) => isOfSystems(systems, satelliteOf(each)));
  return { ...drive, epochs: drive.epochs.map((epoch) => ({ ...epoch, satellites: chosen(epoch) })) };
}

export function feed(fusion, starts) {
  return starts.map((start) => {
    fusion.begin(start);
    return fusion.end([]);
  });
}

export function fuse(drive, { untilS = Infinity, ...given } = {}) {
  const settings = settingsFor(drive, given);
  const dir = Deno.makeTempDirSync({ prefix: "tightrope-test-" });
  try {
    const fusion = new Fusion(settings, dir);
    const starts = startsOf(drive, settings).filter(({ observations }) =>
      intoS(drive, observations.time) <= untilS
    );
    const results = feed(fusion, starts);
    const events = results.flatMap(({ events }) => events);
    const solutions = results.flatMap(({ solution }) => solution ?? []);
    return {
      results,
      solutions,
      smoothed: [...fusion.smoothed()].filter(Boolean),
      events,
      warnings: events.filter(({ warning }) => warning),
      score: (fromS = 0, toS = Infinity) => compare(solutions, drive.poses, { fromS, toS }),
    };
  } finally {
    Deno.removeSync(dir, { recursive: true });
  }
}

export function errorAt(drive, solution) {
  return errorOf(solution, followReference(drive.poses)(solution.time));
}

/** For each start, how far the error moves in an outage of `spanS`, in percent of the distance driven. */
export function driftsPercent(drive, startsS, spanS, given = {}) {
  const settings = settingsFor(drive, given);
  const starts = startsOf(drive, settings);
  const epochAt = (atS) => starts.findLastIndex(({ observations }) => intoS(drive, observations.time) <= atS);
  const fusion = new Fusion(settings, "");
  let done = 0;
  return startsS.map((fromS) => {
    const first = feed(fusion, starts.slice(done, done = epochAt(fromS) + 1)).at(-1).solution;
    const blind = new Fusion(
      { ...settings, outages: [{ fromS, toS: Infinity, prns: [], satellites: [] }] },
      "",
      fusion.checkpoint(),
    );
    const last = feed(blind, starts.slice(done, epochAt(fromS + spanS) + 1)).at(-1).solution;
    const track = drive.poses
      .filter(({ time }) => secondsBetween(time, first.time) >= 0 && secondsBetween(last.time, time) >= 0)
      .map(({ position }) => geodeticToEcef(position));
    const drivenM = track.slice(1).reduce(
      (sum, point, index) => sum + norm(subtract(point, track[index])),
      0,
    );
    const [eastM, northM] = subtract(errorAt(drive, last).positionM, errorAt(drive, first).positionM);
    return 100 * Math.hypot(eastM, northM) / drivenM;
  });
}

/** The drive from one second to another. */
export function between(drive, fromS, toS = Infinity) {
  return {
    ...drive,
    epochs: drive.epochs.filter(({ time }) => intoS(drive, time) >= fromS && intoS(drive, time) <= toS),
  };
}

/** The drive with these sensors misread between two times. */
export function spoiled(drive, keys, misread, fromS = -Infinity, toS = Infinity) {
  const firsts = {};
  const readings = drive.readings.map((reading) => {
    const atS = intoS(drive, reading.time);
    const read = keys.filter((key) => reading[key] !== undefined);
    if (atS < fromS || atS >= toS) return reading;
    const changes = read.map((
      key,
    ) => [key, misread(reading[key], firsts[key] ??= reading[key], atS - fromS)]);
    return { ...reading, ...Object.fromEntries(changes) };
  });
  return { ...drive, readings };
}

export function calibration({ solutions }, name) {
  return solutions.at(-1).calibration.find((each) => each.name === name);
}

export function withSatellites(drive, change) {
  const changed = (epoch) =>
    epoch.satellites.map((each) => ({ ...each, ...change(each, intoS(drive, epoch.time)) }));
  return { ...drive, epochs: drive.epochs.map((epoch) => ({ ...epoch, satellites: changed(epoch) })) };
}

export function eventsOf({ events }, kind) {
  return events.filter((event) => event.kind === kind);
}
