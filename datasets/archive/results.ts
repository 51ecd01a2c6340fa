/** A run's results, in an archive of their own. */
import { named } from "../../gnss/satellite.ts";
import { type FullSettings, withDefaults } from "../../proto/defaults.ts";
import {
  ChannelStatus,
  CorrelatorGrid,
  type EpochResult,
  Event,
  type Pose,
  Settings,
  Solution,
  Spectrum,
} from "../../proto/messages.ts";
import type { Series } from "../recording.ts";
import { writeAttributes } from "./hdf5.ts";
import { ArchiveInput } from "./input.ts";
import { jsonAttribute, toJson } from "./json.ts";
import * as layout from "./layout.ts";
import { ArchiveOutput, type OutputOptions } from "./output.ts";
import { addNavigation, addObservations, readNavigation, readObservations } from "./parts.ts";

export interface ResultsWriter {
  result(result: EpochResult): void;
  smoothed(solution: Solution): void;
  reference(poses: Iterable<Pose>): void;
  close(): void;
}

export interface Results {
  origin: string;
  simulated: boolean;
  settings: FullSettings;
  warnings: string[];
  /** As they were written, but for their timing, which differs from run to run. */
  epochs: Series<EpochResult>;
  /** Without their calibrations, which are in `epochs`. */
  solutions: Series<Solution>;
  smoothed?: Series<Solution>;
  events: Series<Event>;
  reference?: Series<Pose>;
}

export function createResults(
  path: string,
  options: OutputOptions & { settings: FullSettings },
): ResultsWriter {
  const output = new ArchiveOutput(path, options);
  writeAttributes(output.file, { kind: "results", settings: toJson(options.settings) });
  return {
    result(
      {
        epoch,
        inputS,
        channelsHolding,
        solution,
        channels,
        events,
        grids,
        observations,
        navigation,
        spectrum,
      },
    ): void {
      output.add(layout.EPOCHS, { epoch, inputS, channelsHolding });
      if (solution) output.add(layout.SOLUTIONS, { ...solution, epoch });
      for (const estimate of solution?.calibration ?? []) {
        output.add(layout.CALIBRATIONS, { ...estimate, epoch });
      }
      for (const channel of channels) output.add(layout.CHANNELS, { ...named(channel), epoch });
      for (const event of events) output.add(layout.EVENTS, { ...named(event), epoch });
      for (const grid of grids) {
        const span = output.extend(layout.GRID_POWER, Float32Array.from(grid.power));
        output.add(layout.GRIDS, { ...named(grid), ...span, epoch });
      }
      if (spectrum) {
        const span = output.extend(layout.SPECTRUM_POWER, Float32Array.from(spectrum.power));
        output.add(layout.SPECTRA, { ...spectrum, ...span, epoch });
      }
      if (observations) addObservations(output, observations, epoch);
      if (navigation) addNavigation(output, navigation, epoch);
      output.commitIfDue();
    },
    smoothed(solution): void {
      output.add(layout.SMOOTHED, solution);
    },
    reference(poses): void {
      for (const pose of poses) output.add(layout.REFERENCE, pose);
    },
    close: () => output.close(),
  };
}

/** Hands out a table's rows an epoch at a time. */
function byEpoch<Row extends { epoch: number }>(series: Series<Row> | undefined): (epoch: number) => Row[] {
  const rows = (series?.() ?? [])[Symbol.iterator]();
  let next = rows.next();
  return (epoch) => {
    const taken: Row[] = [];
    for (; !next.done && next.value.epoch <= epoch; next = rows.next()) taken.push(next.value);
    return taken;
  };
}

function* epochsIn(input: ArchiveInput): Iterable<EpochResult> {
  const solutions = byEpoch(input.series(layout.SOLUTIONS));
  const calibrations = byEpoch(input.series(layout.CALIBRATIONS));
  const channels = byEpoch(input.series(layout.CHANNELS));
  const events = byEpoch(input.series(layout.EVENTS));
  const grids = byEpoch(input.series(layout.GRIDS));
  const observations = byEpoch(readObservations(input));
  const navigation = readNavigation(input);
  const powerOf = input.spans(layout.GRID_POWER);
  const spectra = byEpoch(input.series(layout.SPECTRA));
  const spectrumPowerOf = input.spans(layout.SPECTRUM_POWER);
  for (const row of input.series(layout.EPOCHS)?.() ?? []) {
    const [solution] = solutions(row.epoch);
    const [observed] = observations(row.epoch);
    const [spectrum] = spectra(row.epoch);
    yield {
      ...row,
      solution: solution && Solution.fromPartial({ ...solution, calibration: calibrations(row.epoch) }),
      channels: channels(row.epoch).map(ChannelStatus.fromPartial),
      events: events(row.epoch).map(Event.fromPartial),
      grids: grids(row.epoch).map((grid) => CorrelatorGrid.fromPartial({ ...grid, power: powerOf(grid) })),
      observations: observed && { time: observed.time, satellites: observed.satellites },
      navigation: navigation.get(row.epoch),
      ...spectrum && { spectrum: Spectrum.fromPartial({ ...spectrum, power: spectrumPowerOf(spectrum) }) },
    };
  }
}

export function openResults(path: string): Results {
  const input = new ArchiveInput(path);
  const settings = jsonAttribute(input, "settings");
  if (!settings || !input.holdsResults) {
    throw input.fault("the archive holds a recording, not a run's results");
  }
  const solutions = input.series(layout.SOLUTIONS);
  const events = input.series(layout.EVENTS);
  return {
    origin: String(input.attributes.origin ?? path),
    simulated: Boolean(input.attributes.simulated),
    settings: withDefaults(Settings.fromPartial(settings)),
    warnings: input.warnings,
    epochs: () => epochsIn(input),
    solutions: () => Iterator.from(solutions?.() ?? []).map(Solution.fromPartial),
    smoothed: input.series(layout.SMOOTHED),
    events: () => Iterator.from(events?.() ?? []).map(Event.fromPartial),
    reference: input.series(layout.REFERENCE),
  };
}
