/** Gathers the satellites, calibrations, events and grids of a run, thinned so that any length stays quick. */
import { Buffer } from "node:buffer";
import { compareSatellites, named, type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import type { CorrelatorGrid, EpochResult, Pose } from "../../proto/messages.ts";
import {
  type Columns,
  GRID_STEP_DB,
  type GridData,
  type GridFrame,
  openGaps,
  padded,
  type RunDetails,
  setRow,
} from "./data.ts";
import { DopplerErrors } from "./doppler.ts";
import { SpectrumGatherer } from "./spectra.ts";

const MOST_ROWS = 1800;
const MOST_EVENTS = 2000;
const MOST_FRAMES = 400;
const MOST_GRID_CELLS = 1.5e6;
const HIGHEST_CN0_DBHZ = 60;

function gridData({ power, ...grid }: CorrelatorGrid, { channels }: EpochResult): GridData {
  const satellite = satelliteOf(grid);
  const { cn0Dbhz, used = false, reflected = false } =
    channels.find((each) => satelliteOf(each) === satellite) ?? {};
  const steps = Uint8ClampedArray.from(power, (value) => 10 * Math.log10(value) / GRID_STEP_DB);
  const shown = { cn0Dbhz: cn0Dbhz && Math.round(cn0Dbhz), used, reflected };
  return { ...grid, ...shown, satellite, power: Buffer.from(steps.buffer).toString("base64") };
}

export function frameOf(result: EpochResult): GridFrame {
  return {
    timeS: Number(result.inputS.toFixed(2)),
    grids: result.grids.map((grid) => gridData(grid, result)),
  };
}

/** Keeps evenly spaced epochs' grids, dropping every other one whenever there are too many. */
class GridSampler {
  kept: EpochResult[] = [];
  #seen = 0;
  #stride = 1;

  add(result: EpochResult): void {
    if (!result.grids.length || this.#seen++ % this.#stride) return;
    this.kept.push(result);
    const cells = this.kept.flatMap(({ grids }) => grids).reduce((sum, { power }) => sum + power.length, 0);
    if (this.kept.length <= MOST_FRAMES && cells <= MOST_GRID_CELLS) return;
    this.kept = this.kept.filter((_, index) => index % 2 === 0);
    this.#stride *= 2;
  }
}

function addSatellites(details: RunDetails, result: EpochResult, errorsHz?: Map<Satellite, number>): void {
  const row = details.timesS.length - 1;
  for (const channel of result.channels) {
    const { cn0Dbhz, azimuthDeg, elevationDeg, used, dopplerResidualHz } = channel;
    const columns = details.satellites[satelliteOf(channel)] ??= {};
    setRow(columns, row, 1, { cn0Dbhz, azimuthDeg, elevationDeg, used: used ? 1 : undefined });
    setRow(columns, row, 2, { dopplerHz: errorsHz ? errorsHz.get(satelliteOf(channel)) : dopplerResidualHz });
  }
}

/** `epochCount` need only be roughly right: it sets the thinning. */
export function gatherDetails(
  epochs: Iterable<EpochResult>,
  epochCount: number,
  reference: Pose[],
): RunDetails {
  const trueDoppler = reference.some(({ velocityMps }) => velocityMps);
  const details: RunDetails = {
    timesS: [],
    satellites: {},
    trueDoppler,
    calibrations: {},
    cn0Counts: new Array(HIGHEST_CN0_DBHZ + 1).fill(0),
    events: [],
    eventCount: 0,
    frames: [],
  };
  const doppler = trueDoppler ? new DopplerErrors(reference) : undefined;
  const grids = new GridSampler();
  const spectra = new SpectrumGatherer();
  const stride = Math.ceil((epochCount || 1) / MOST_ROWS);
  for (const result of epochs) {
    if (result.navigation) doppler?.addNavigation(result.navigation);
    grids.add(result);
    spectra.add(result);
    for (const event of result.events) {
      // Warnings get room of their own, so that routine events cannot crowd them out.
      if (details.events.length < MOST_EVENTS * (event.warning ? 2 : 1)) details.events.push(named(event));
      details.eventCount++;
    }
    for (const { cn0Dbhz } of result.channels) {
      if (cn0Dbhz) details.cn0Counts[Math.max(0, Math.min(HIGHEST_CN0_DBHZ, Math.ceil(cn0Dbhz)))]++;
    }
    if (result.epoch % stride) continue;
    const row = details.timesS.push(Number(result.inputS.toFixed(2))) - 1;
    addSatellites(details, result, doppler?.of(result));
    for (const { name, value, sigma } of result.solution?.calibration ?? []) {
      if (!Object.hasOwn(details.calibrations, name)) details.calibrations[name] = {};
      setRow(details.calibrations[name], row, 5, { value, sigma });
    }
  }
  details.satellites = Object.fromEntries(
    Object.entries(details.satellites).sort(([a], [b]) => compareSatellites(a, b)),
  );
  const tables: Columns[] = [...Object.values(details.satellites), ...Object.values(details.calibrations)];
  for (const columns of tables) padded(columns, details.timesS.length);
  details.timesS = openGaps(details.timesS, tables);
  details.frames = grids.kept.map(frameOf);
  details.spectrum = spectra.gathered();
  return details;
}
