/** Gives the receiver only the chosen systems, and each ephemeris only as its time nears. */
import { systemsTracked } from "../../gnss/channel_plan.ts";
import { type Ephemeris, isDated } from "../../gnss/orbit.ts";
import { type Identity, isOfSystems, type Satellite, satelliteOf } from "../../gnss/satellite.ts";
import { modelOf } from "../../gnss/systems/models.ts";
import { type GpsTime, secondsBetween } from "../../gnss/time.ts";
import type { SourceEpoch } from "../../kernel/receiver.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import type { Navigation } from "../../proto/messages.ts";
import type { Stage } from "./stage.ts";

/** The schedule is looked at this often, and works twice as far ahead. */
const LOOK_EVERY_S = 60;
/** By this long after its toe, any set has gone on the air. */
const SENT_WITHIN_S = 5400;
/** More than a day's file has for one satellite of GPS or QZSS. */
const USUAL_SETS = 30;

/** A day's file of every system has some ten thousand sets, and fusion saves all that it has each second. */
export class EphemerisSchedule {
  /** In order of toe. `givenToe` is that of the last set that has gone. */
  readonly #queues = new Map<Satellite, { waiting: Ephemeris[]; givenToe?: GpsTime }>();
  #looked?: GpsTime;

  add(ephemerides: Ephemeris[]): void {
    for (const [satellite, sets] of Map.groupBy(ephemerides, satelliteOf)) {
      const { waiting = [], givenToe } = this.#queues.get(satellite) ?? {};
      const sorted = [...waiting, ...sets].sort((a, b) => secondsBetween(a.toe, b.toe));
      this.#queues.set(satellite, { waiting: sorted, givenToe });
      this.#looked = undefined;
    }
  }

  /** Those that could be chosen soon, and always the next, so that a refusal can name the nearest. */
  due(time: GpsTime): Ephemeris[] {
    if (this.#looked && Math.abs(secondsBetween(time, this.#looked)) < LOOK_EVERY_S) return [];
    this.#looked = time;
    const aheadS = (moment: GpsTime): number => secondsBetween(moment, time) - 2 * LOOK_EVERY_S;
    const isNear = (set: Ephemeris): boolean =>
      aheadS(set.toe) + modelOf(set).fitS(set)[0] <= 0 || aheadS(set.sent ?? set.toe) <= 0;
    return [...this.#queues.values()].flatMap((queue) => {
      const due = queue.waiting.filter(isNear);
      queue.waiting = queue.waiting.filter((set) => !isNear(set));
      const latestToe = due.at(-1)?.toe ?? queue.givenToe;
      if (!latestToe || aheadS(latestToe) <= 0) due.push(...queue.waiting.splice(0, 1));
      queue.givenToe = due.at(-1)?.toe ?? queue.givenToe;
      const settled = due.findLast(({ toe }) => aheadS(toe) < -SENT_WITHIN_S);
      return due.filter(({ toe }) => !settled || secondsBetween(toe, settled.toe) > -SENT_WITHIN_S);
    });
  }
}

/** Where a system renews its sets every few minutes, one an hour will do, and one for each change of health. */
function thinned(ephemerides: Ephemeris[]): Ephemeris[] {
  return [...Map.groupBy(ephemerides, satelliteOf).values()].flatMap((sets) => {
    if (sets.length <= USUAL_SETS) return sets;
    const hours = Map.groupBy(
      sets,
      ({ toe, health, message }) => `${toe.week} ${Math.floor(toe.towS / 3600)} ${health} ${message}`,
    );
    return [...hours.values()].map(([first]) => first);
  });
}

async function* narrowed(
  epochs: AsyncIterable<SourceEpoch>,
  settings: FullSettings,
): AsyncIterable<SourceEpoch> {
  const systems = settings.samples ? systemsTracked(settings.samples, settings.systems) : settings.systems;
  const isChosen = (record: Identity): boolean =>
    Boolean(satelliteOf(record)) && isOfSystems(systems, satelliteOf(record));
  const schedule = new EphemerisSchedule();
  for await (const epoch of epochs) {
    const { observations, fix } = epoch;
    let ephemerides = epoch.navigation?.ephemerides.filter(isChosen).filter(isDated) ?? [];
    // The time of samples is not known here.
    const time = (observations ?? fix)?.time;
    if (time) {
      schedule.add(ephemerides);
      ephemerides = schedule.due(time);
    } else ephemerides = thinned(ephemerides);
    const navigation: Navigation | undefined = epoch.navigation || ephemerides.length
      ? { ...epoch.navigation, ephemerides }
      : undefined;
    // A program that knows only the first band leaves the list of others out.
    const satellites = observations?.satellites.filter(isChosen)
      .map((each) => each.otherSignals ? each : { ...each, otherSignals: [] }) ?? [];
    yield { ...epoch, navigation, observations: observations && { ...observations, satellites } };
  }
}

export function narrowing(settings: FullSettings): Stage {
  return (source) => ({ source: { ...source, epochs: narrowed(source.epochs, settings) } });
}
