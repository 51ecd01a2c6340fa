/** `tightrope acquire`. */
import type { Command } from "commander";
import { bytesPerSample } from "../../datasets/samples/format.ts";
import { table } from "../../datasets/text/display.ts";
import { systemsLeftOut } from "../../gnss/channel_plan.ts";
import { numberOf, systemOf } from "../../gnss/satellite.ts";
import { InputError } from "../../proto/errors.ts";
import { openOrDiagnose } from "../analysis/open.ts";
import { addRunFlags, examples, repeated, runOptionsOf } from "./flags.ts";
import { describeFormat, describeLength } from "../analysis/describe.ts";
import { explainNoSatellites, SHORTEST_SEARCH_S } from "../analysis/samples/diagnose.ts";
import { explainInversion } from "../analysis/samples/drift.ts";
import { readHead } from "../analysis/samples/head.ts";
import { describeJammer, jammerIn } from "../analysis/samples/jamming.ts";
import { doubtAbout } from "../analysis/samples/likely_format.ts";
import { searchStart } from "../analysis/samples/search.ts";
import { checkSystems } from "../pipeline/checks.ts";
import { printJson, warn } from "./terminal.ts";

function rounded(value: number, digits: number): number {
  return Number(value.toFixed(digits));
}

async function acquire(input: string, flags: { json?: boolean }): Promise<void> {
  const options = runOptionsOf(flags);
  const { origin, samples, warnings = [] } = await openOrDiagnose(input, options);
  if (!samples) {
    throw new InputError(`${origin} holds no samples to search. "tightrope inspect" tells what it holds.`);
  }
  const { format } = samples;
  const bytes = await readHead(samples);
  warnings.forEach(warn);
  const lengthS = bytes.length / bytesPerSample(format) / format.rateHz;
  if (lengthS < SHORTEST_SEARCH_S) throw new InputError(explainNoSatellites(origin, format, bytes).message);
  const { systems = [] } = options;
  checkSystems(systems, format);
  if (systems.length) {
    for (const cause of systemsLeftOut(format, systems)) {
      warn(`${cause}: it is left out.`);
    }
  }
  const found = searchStart(format, bytes, systems);
  const satellites = found.satellites.map(({ satellite, dopplerHz, codeOffsetSamples, cn0Dbhz }) => ({
    prn: numberOf(satellite),
    dopplerHz: rounded(dopplerHz, 1),
    codeOffsetSamples: rounded(codeOffsetSamples, 2),
    cn0Dbhz: rounded(cn0Dbhz, 1),
    system: systemOf(satellite),
    satellite,
  }));
  if (flags.json) {
    const { true: gps = [], false: others = [] } = Object.groupBy(
      satellites,
      ({ system }) => `${system === "gps"}`,
    );
    printJson({ satellites: gps, otherSatellites: others });
  } else if (satellites.length) {
    const rows = satellites.map((
      { prn, system, satellite, dopplerHz, codeOffsetSamples, cn0Dbhz },
    ) => [
      system === "gps" ? String(prn) : satellite,
      dopplerHz.toFixed(0),
      codeOffsetSamples.toFixed(1),
      cn0Dbhz.toFixed(1),
    ]);
    console.log(table([["PRN", "Doppler (Hz)", "Code offset (samples)", "C/N0 (dB-Hz)"], ...rows]));
    const searched = describeLength(found.searchedS);
    console.log(`\n${satellites.length} found in the first ${searched}, as ${describeFormat(format)}.`);
    if (!systems.length) {
      for (const cause of systemsLeftOut(format)) console.log(`${cause}: it was left out.`);
    }
  }
  if (satellites.length) {
    const jammer = jammerIn(format, bytes);
    if (jammer) warn(`${describeJammer(jammer)} It was removed before the search.`);
    for (
      const doubt of [found.warning, doubtAbout(format, bytes), found.inverted && explainInversion(format)]
    ) {
      if (doubt) warn(doubt);
    }
    return;
  }
  const { message, certain } = explainNoSatellites(origin, format, bytes);
  if (certain) throw new InputError(message);
  // An empty sky is an answer too.
  warn(message);
}

export function define(command: Command): void {
  command
    .argument("<SAMPLES>", "a sample file (- is standard input), an archive or a scenario")
    .option("--from <S>", "search this many seconds into the input")
    .option("--systems <A,B>", "any of gps, galileo and qzss (default: all)", repeated)
    .option("--json", "print JSON");
  addRunFlags(command, ["Samples"])
    .addHelpText("after", examples("tightrope acquire drive.bin --format ci8 --rate 4e6"))
    .action(acquire);
}
