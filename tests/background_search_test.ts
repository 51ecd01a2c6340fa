/** A search that is spread over six epochs, against the simulator's truth. */
import assert from "node:assert/strict";
import { BackgroundSearch } from "../channels/acquisition/background_search.ts";
import { FftSearch } from "../channels/acquisition/fft_search.ts";
import { SampleTable } from "../channels/correlator/table.ts";
import { signalOf } from "../channels/signals/signals.ts";
import { satelliteOf } from "../gnss/satellite.ts";
import { samplesPerEpoch } from "../datasets/samples/format.ts";
import { builtInScenario } from "../datasets/scenarios/load.ts";
import { L1_HZ, LIGHT_MPS } from "../gnss/constants.ts";
import { simulate } from "../tools/simulator/simulate.ts";
import { assertNear } from "./near.ts";

const span = () => ({ lowestHz: -7000, highestHz: 7000, coherentMs: 4 });

// At the second rate, an epoch is not a whole number of milliseconds.
for (const [epochMs, rate_hz] of [[100, 4e6], [20, 2_612_345]]) {
  Deno.test(`a background search over epochs of ${epochMs} ms finds each signal where it is in the last`, async () => {
    const sky = { cn0: [[0, 38]] };
    const simulation = simulate(
      builtInScenario("open-sky", { duration_s: 0.7, front_end: { rate_hz }, sky }),
    );
    const table = new SampleTable(simulation.samples.format);
    const search = new FftSearch(table);
    const prns = Array.from({ length: 32 }, (_, index) => index + 1);
    const searches = prns.map(() => new BackgroundSearch(search, table.kernels, epochMs));
    const sightings = [];
    let lastS;
    for await (const { data, range } of simulation.samples.blocks(samplesPerEpoch(rate_hz, epochMs))) {
      table.input(data.length).set(data);
      table.load(range);
      search.forget();
      const epochOf = (prn) => (prn - 1) * 600 / epochMs + sightings.length;
      sightings.push(
        prns.map((prn) => searches[prn - 1].look(signalOf(satelliteOf({ prn })), epochOf(prn), 1, span)),
      );
      lastS = range.first / rate_hz;
      if (sightings.length === 6) break;
    }

    const found = sightings.pop();
    assert.deepEqual(sightings.flat().filter(Boolean), [], "one search is one chance of a false alarm");
    const [{ satellites }] = simulation.truth();
    assert.deepEqual(
      prns.filter((prn) => found[prn - 1]),
      satellites.map(({ prn }) => prn).sort((a, b) => a - b),
    );
    for (const { prn, pseudorangeM, dopplerHz } of satellites) {
      const sentMs = 1000 * (lastS * (1 + dopplerHz / L1_HZ) - pseudorangeM / LIGHT_MPS) +
        found[prn - 1].startMs;
      assertNear(1023 * (sentMs - Math.round(sentMs)), 0, 0.3, `PRN ${prn}'s code phase in chips`);
      assertNear(found[prn - 1].dopplerHz, dopplerHz, 100, `PRN ${prn}'s Doppler`);
    }
  });
}
