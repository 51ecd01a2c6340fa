/** Reads a scenario: the defaults, then its base, then its own keys, then the caller's. */
import { basename, dirname, resolve } from "node:path";
import type { z } from "zod";
import { InputError } from "../../proto/errors.ts";
import { readRinexNavigation } from "../rinex/navigation.ts";
import { sampleLayout } from "../samples/format.ts";
import { didYouMean, listOf } from "../text/spelling.ts";
import { checkTable, isTable, parseToml, readToml } from "../text/toml.ts";
import { unknownHeights } from "./buildings/footprint.ts";
import { readBuildings } from "./buildings/read.ts";
import canyon from "./canyon.toml" with { type: "text" };
import demo from "./demo.toml" with { type: "text" };
import foliage from "./foliage.toml" with { type: "text" };
import openSky from "./open-sky.toml" with { type: "text" };
import {
  bandwidthHz,
  BUILT_IN_SCENARIOS,
  roomHz,
  type Scenario,
  ScenarioTable,
  tooNarrowForE1,
} from "./schema.ts";

export { BUILT_IN_SCENARIOS };

type Table = Record<string, unknown>;
type Layer = z.infer<typeof ScenarioTable>;

const TEXTS: Record<string, string> = { "open-sky": openSky, foliage, canyon, demo };
const NARROWEST_HZ = 1.25e6;

/** Tables merge key by key. Anything else, a list too, is replaced whole. */
function merged(under: Table, over: Table): Table {
  const all = new Map(Object.entries(under));
  for (const [key, value] of Object.entries(over)) {
    const old = all.get(key);
    if (value !== undefined) all.set(key, isTable(old) && isTable(value) ? merged(old, value) : value);
  }
  return Object.fromEntries(all);
}

function overridesLayer(overrides: Table, name: string): Layer {
  const table = Object.entries(overrides)
    .filter(([, value]) => value !== undefined)
    .map(([path, value]) => path.split(".").reduceRight((inner, key) => ({ [key]: inner }), value) as Table)
    .reduce(merged, {});
  const layer = checkTable(table, name, ScenarioTable);
  if (layer.base) throw new InputError(`${name}: base can be set only in a scenario's own file.`);
  return layer;
}

/** A built-in scenario's file. */
export function scenarioText(name: string): string {
  if (!BUILT_IN_SCENARIOS.includes(name)) {
    const hint = didYouMean(name, BUILT_IN_SCENARIOS) || ` Expected ${listOf(BUILT_IN_SCENARIOS)}.`;
    throw new InputError(`there is no built-in scenario ${JSON.stringify(name)}.${hint}`);
  }
  return TEXTS[name];
}

function builtInLayers(name: string): Layer[] {
  const layer = parseToml(scenarioText(name), name, ScenarioTable);
  return layer.base ? [...builtInLayers(layer.base), layer] : [layer];
}

function checkFrontEnd({ name, front_end: frontEnd }: Scenario): void {
  const { complex } = sampleLayout({ name: frontEnd.format });
  const { rate_hz: rateHz, if_hz: ifHz } = frontEnd;
  if (complex && Math.abs(ifHz) > rateHz / 2) {
    throw new InputError(`${name}: front_end.if_hz must lie within half the rate, ±${rateHz / 2} Hz.`);
  }
  if (roomHz(frontEnd) < NARROWEST_HZ) {
    throw new InputError(
      `${name}: real samples at ${rateHz} Hz have no room for the signal at an IF of ${ifHz} Hz. ` +
        "Take a rate of 4e6 or more, and set front_end.if_hz to a quarter of it.",
    );
  }
  if (bandwidthHz(frontEnd) > roomHz(frontEnd)) {
    throw new InputError(`${name}: front_end.bandwidth_hz can be at most ${roomHz(frontEnd)} at this rate.`);
  }
}

/** Faults of another receiver's log. Samples have neither time tags nor epochs. */
function checkFaults({ name, output, faults }: Scenario): void {
  if (output !== "samples") return;
  const refuse = (key: string, instead: string): never => {
    throw new InputError(`${name}: faults.${key} needs output = "observations". For samples, ${instead}.`);
  };
  const wander = "faults.clock_wander_mps2 disturbs the clock";
  if (faults.clock_steps.length) refuse("clock_steps", wander);
  if (faults.clock_step_m) refuse("clock_step_m", wander);
  if (faults.missing_epochs.length) refuse("missing_epochs", "surroundings.tunnels takes the signal away");
}

function checkSignals({ name, output, sky, front_end: frontEnd }: Scenario): void {
  if (output !== "samples") return;
  const unmade = sky.systems.find((system) => system === "beidou" || system === "glonass");
  if (sky.second_band || unmade) {
    throw new InputError(
      `${name}: ${unmade ? `${unmade} in sky.systems` : "sky.second_band"} needs output = "observations". ` +
        "Samples hold the L1 C/A of GPS and QZSS, and Galileo's E1.",
    );
  }
  const fault = sky.systems.every((system) => system === "galileo") && tooNarrowForE1(frontEnd);
  if (fault) throw new InputError(`${name}: sky.systems has only Galileo. ${fault}`);
}

function checkJammer({ name, output, jammer, front_end: frontEnd }: Scenario): void {
  if (jammer.kind === "none") return;
  if (output !== "samples") throw new InputError(`${name}: a jammer needs output = "samples".`);
  const reachHz = Math.abs(jammer.offset_hz) + (jammer.kind === "chirp" ? jammer.sweep_hz / 2 : 0);
  if (reachHz > bandwidthHz(frontEnd) / 2) {
    throw new InputError(
      `${name}: the jammer reaches ${reachHz} Hz from L1, and the front end passes ±${
        bandwidthHz(frontEnd) / 2
      }. ` +
        "Lessen jammer.offset_hz or jammer.sweep_hz.",
    );
  }
}

function assemble(name: string, layers: Layer[]): Scenario {
  const scenario = layers.reduce<Table>(merged, { name }) as unknown as Scenario;
  checkFrontEnd(scenario);
  checkFaults(scenario);
  checkSignals(scenario);
  checkJammer(scenario);
  const { from_s: fromS, to_s: toS = Infinity } = scenario.spoofer;
  if (toS <= fromS) throw new InputError(`${name}: spoofer.to_s must be after spoofer.from_s, ${fromS}.`);
  return scenario;
}

export function isScenario(input: string): boolean {
  return BUILT_IN_SCENARIOS.includes(input) || /\.toml$/i.test(input);
}

/** Opens no file, so its arguments may come from anyone. */
export function builtInScenario(name: string, overrides: Table = {}): Scenario {
  const scenario = assemble(name, [...builtInLayers(name), overridesLayer(overrides, name)]);
  if (scenario.sky.nav !== undefined) throw new InputError(`${name}: sky.nav cannot be set here.`);
  if (scenario.surroundings.buildings !== undefined) {
    throw new InputError(
      `${name}: surroundings.buildings cannot be set here: send the file as building_map.`,
    );
  }
  return scenario;
}

function fileLayers(path: string): Layer[] {
  const layer = readToml(path, ScenarioTable);
  if (!Object.keys(layer).length) {
    throw new InputError(`${path} sets nothing: start it with base = "open-sky".`);
  }
  if (layer.sky?.nav) layer.sky.nav = resolve(dirname(path), layer.sky.nav);
  const { surroundings } = layer;
  if (surroundings?.buildings) surroundings.buildings = resolve(dirname(path), surroundings.buildings);
  return [...builtInLayers(layer.base ?? "open-sky"), layer];
}

/** A built-in scenario's name, or a path. Overrides are the file's keys, with dots between their parts. */
export function loadScenario(input: string, overrides: Table = {}): Scenario {
  const layers = /^[\w-]*$/.test(input) ? builtInLayers(input) : fileLayers(input);
  const name = basename(input);
  const scenario = assemble(name, [...layers, overridesLayer(overrides, name)]);
  const { sky, surroundings } = scenario;
  if (sky.nav) scenario.navigation = readRinexNavigation(sky.nav);
  if (surroundings.buildings) {
    scenario.warnings = [];
    scenario.buildings = readBuildings(surroundings.buildings, scenario.warnings);
    scenario.warnings.push(...unknownHeights(scenario.buildings, surroundings.unknown_height_m));
  }
  return scenario;
}
