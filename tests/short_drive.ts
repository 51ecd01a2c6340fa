/** A short simulated drive that gets its first fix early, for tests of the plumbing around the receiver. */
import assert from "node:assert/strict";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { EpochResult } from "../proto/messages.ts";
import { compare } from "../tools/analysis/compare.ts";
import { runRecording } from "../tools/pipeline/run.ts";
import { chooseSettings } from "../tools/pipeline/settings.ts";
import { requestsOf } from "../tools/serve/requests.ts";
import { simulate } from "../tools/simulator/simulate.ts";

const made = new Map();

async function make(output) {
  const front_end = { format: "ci1", rate_hz: 2.6e6 };
  const simulation = simulate(
    builtInScenario("open-sky", { duration_s: 20, output, front_end, "assistance.ephemeris": true }),
  );
  const blocks = await Array.fromAsync(simulation.samples?.blocks(260_000) ?? []);
  const samples = simulation.samples && { ...simulation.samples, blocks: () => ReadableStream.from(blocks) };
  const recording = { ...simulation, samples };
  const settings = chooseSettings(recording, {});
  return { recording, settings, requests: await Array.fromAsync(requestsOf(recording, settings)) };
}

/** Its signal is made once. `output` is "samples" or "observations". */
export function shortDrive(output = "samples") {
  if (!made.has(output)) made.set(output, make(output));
  return made.get(output);
}

export async function resultsOf({ recording, settings }, control = {}, onResult = (_result) => {}) {
  const results = [];
  await runRecording(
    recording,
    settings,
    [{ result: (each) => onResult(results[results.length] = each) }],
    control,
  );
  return results;
}

/** The results' bytes, less what differs from run to run. */
function bytesOf(results) {
  return results.map((result) => {
    const events = result.events.filter(({ kind }) => kind !== "process-restarted");
    return EpochResult.encode({ ...result, events, timing: undefined }).finish().toString("hex");
  });
}

/** Names the first epoch that differs, where a whole comparison would print megabytes. */
export function assertSameResults(actual, expected) {
  const [found, wanted] = [bytesOf(actual), bytesOf(expected)];
  const epoch = wanted.findIndex((bytes, index) => bytes !== found[index]);
  assert.equal(epoch, -1, `epoch ${epoch} differs`);
  assert.equal(found.length, wanted.length);
  assert.ok(expected.at(-1).solution, "there is no solution to compare");
}

export function usedIn({ channels }) {
  return channels.filter(({ used }) => used).map(({ prn }) => prn);
}

/** The largest horizontal error of the results' solutions. */
export function worstErrorM(results, { reference }) {
  return compare(results.flatMap(({ solution }) => solution ?? []), reference()).maxHorizontalM;
}
