/** What the live page shows of one run: its whole track, thinned, and its last two minutes. */
import { SENSOR_COLUMNS, SENSOR_KEYS } from "../../../datasets/csv/layouts.ts";
import type { Recording } from "../../../datasets/recording.ts";
import type { Footprint } from "../../../datasets/scenarios/buildings/footprint.ts";
import { named } from "../../../gnss/satellite.ts";
import { addSeconds, describeTime } from "../../../gnss/time.ts";
import type { Source } from "../../../kernel/receiver.ts";
import type { FullSettings } from "../../../proto/defaults.ts";
import type { EpochResult, Event, SensorReading, Solution } from "../../../proto/messages.ts";
import { describePlace, describeReceiver } from "../../analysis/describe.ts";
import { later } from "../../pipeline/afresh.ts";
import { takeUntil } from "../../pipeline/live/merge.ts";
import type { StagedSource } from "../../pipeline/stage.ts";
import { type Columns, GRID_STEP_DB, type LiveData, padded, setRow } from "../data.ts";
import { frameOf, gatherDetails } from "../details.ts";
import { buildingRings, type Origin, trackColumns } from "../tracks.ts";

const WINDOW_S = 120;
/** Just under half a second, so that it does not skip a step of 0.1 s or 0.5 s. */
const ROW_EVERY_S = 0.45;
const MOST_TRACK_ROWS = 2000;
const MOST_EVENTS = 200;

export interface RunAbout extends Pick<Recording, "origin" | "simulated" | "buildings"> {
  settings: FullSettings;
  /** Where in the whole input the run begins. */
  fromS?: number;
  /** For buildings that come as the run goes: a number that changes when they do. */
  buildingsEdition?(): number;
}

interface Row {
  result: EpochResult;
  /** The latest of each since the row before, by column. */
  sensors: Record<string, number>;
}

export class LiveRun {
  readonly about: RunAbout;
  hasEnded = false;
  readonly #rows: Row[] = [];
  readonly #events: Event[] = [];
  #eventCount = 0;
  #track: Solution[] = [];
  #solutions = 0;
  #stride = 1;
  #origin?: Origin;
  #latest?: EpochResult;
  #gridded?: EpochResult;
  /** The latest since the last row. */
  #spectrum?: EpochResult["spectrum"];
  #sensors: Row["sensors"] = {};
  /** The receiver is given readings a little before their time. */
  readonly #ahead: SensorReading[] = [];
  #news = "";
  #map?: { edition: number; footprints: Footprint[] };
  #data?: LiveData;

  constructor(about: RunAbout) {
    this.about = about;
  }

  staged(source: Source): StagedSource {
    const aidingUntil: Source["aidingUntil"] = async (...span) => {
      const aiding = await source.aidingUntil(...span);
      for (const reading of aiding.sensors) this.#ahead.push(reading);
      return aiding;
    };
    return {
      source: { epochs: source.epochs, aidingUntil },
      review: (result) => this.#add(later(result, this.about.fromS ?? 0)),
      close: () => void (this.hasEnded = true),
    };
  }

  tell(message: string): void {
    this.#news = message;
  }

  get buildingsEdition(): number {
    return this.about.buildingsEdition?.() ?? 0;
  }

  data(withBuildings: boolean): LiveData {
    const data = { ...this.#data ??= this.#gather(), hasEnded: this.hasEnded, news: this.#news };
    if (!withBuildings || !this.#origin) return data;
    const edition = this.buildingsEdition;
    if (this.#map?.edition !== edition) this.#map = { edition, footprints: this.about.buildings?.() ?? [] };
    return { ...data, buildings: buildingRings(this.#map.footprints, this.#origin.place) };
  }

  #sense(reading: SensorReading): void {
    for (const key of SENSOR_KEYS) {
      if (reading[key] !== undefined) this.#sensors[SENSOR_COLUMNS[key].name] = Number(reading[key]);
    }
  }

  #add(result: EpochResult): void {
    const { inputS, solution, events, grids } = result;
    this.#latest = result;
    this.#data = undefined;
    this.#news = "";
    if (grids.length) this.#gridded = result;
    this.#spectrum = result.spectrum ?? this.#spectrum;
    this.#eventCount += events.length;
    this.#events.push(...events.map(named));
    this.#events.splice(0, this.#events.length - MOST_EVENTS);
    const stamp = solution?.time && addSeconds(solution.time, -this.about.settings.vehicle.sensorTimeOffsetS);
    for (const reading of stamp ? takeUntil(this.#ahead, stamp) : this.#ahead.splice(0)) this.#sense(reading);
    if (solution) this.#addSolution(solution, inputS);
    if (inputS - (this.#rows.at(-1)?.result.inputS ?? -Infinity) < ROW_EVERY_S) return;
    this.#rows.push({
      result: { ...result, events: [], grids: [], observations: undefined, spectrum: this.#spectrum },
      sensors: this.#sensors,
    });
    this.#sensors = {};
    this.#spectrum = undefined;
    while (inputS - this.#rows[0].result.inputS > WINDOW_S) this.#rows.shift();
  }

  #addSolution(solution: Solution, inputS: number): void {
    const { time, position } = solution;
    if (time && position) this.#origin ??= { time: addSeconds(time, -inputS), place: position };
    if (this.#solutions++ % this.#stride || this.#track.push(solution) <= MOST_TRACK_ROWS) return;
    this.#track = this.#track.filter((_, row) => row % 2 === 0);
    this.#stride *= 2;
  }

  #gather(): LiveData {
    const { origin, simulated = false, settings } = this.about;
    const sensors: Columns = {};
    const details = gatherDetails(this.#rows.map(({ result }) => result), 1, []);
    for (const { result, sensors: values } of this.#rows) {
      setRow(sensors, details.timesS.indexOf(Number(result.inputS.toFixed(2))), 2, values);
    }
    const solution = this.#latest?.solution;
    const track = solution && solution !== this.#track.at(-1) ? [...this.#track, solution] : this.#track;
    return {
      place: this.#origin?.place,
      gridStepDb: GRID_STEP_DB,
      runs: [{
        name: origin,
        origin,
        simulated,
        receiver: describeReceiver(settings),
        details: {
          ...details,
          events: this.#events.toReversed(),
          eventCount: this.#eventCount,
          frames: this.#gridded ? [frameOf(this.#gridded)] : [],
        },
      }],
      tracks: this.#origin ? [{ name: origin, run: 0, columns: trackColumns(track, [], this.#origin) }] : [],
      sensors: padded(sensors, details.timesS.length),
      inputS: this.#latest?.inputS,
      fix: solution?.time && solution.position &&
        { solution, time: describeTime(solution.time), place: describePlace(solution.position) },
    };
  }
}
