/** A first guess at [signals], from the names and units that a file offers. */
import { SENSOR_COLUMNS, SENSOR_KEYS, type SensorKey } from "../csv/layouts.ts";
import { ownUnit, unitFactor } from "../units.ts";
import type { SignalMap } from "./formula.ts";

export interface Offer {
  /** As a formula would name it. */
  name: string;
  unit: string;
}

const MAX_ALTERNATIVES = 3;
const WHEEL = "(?=.*(wh(ee)?l|\\bws|rad ?gesch))";
const ACCELERATION = "(?=.*(acc|beschl))";

function wheel(end: string, side: string, german: string): RegExp {
  const short = `\\b(${end[0]} ?${side[0]}|${side[0]} ?${end[0]}|${german})\\b`;
  return new RegExp(`^${WHEEL}(?=.*${short}|(?=.*${end}).*${side})`);
}

function turn(name: string, axis: string): RegExp {
  return new RegExp(`${name}|(gyro?|angular|omega).*\\b${axis}\\b|^(gyro?|g|w)${axis}\\b`);
}

function acceleration(name: string, axis: string): RegExp {
  return new RegExp(`^${ACCELERATION}.*(${name}|\\b${axis}\\b|acc(el)?${axis}\\b)|^a ?${axis}\\b`);
}

/** By the sensor's column name. They are tried on a name's words in lower case. */
const LIKELY: Record<string, RegExp> = {
  speed_mps: /^(?!.*(wh(ee)?l|engine|set|steer|limit|angular)).*(speed|spd|\bvel|geschw|^v\b|linear x)/,
  wheel_fl_mps: wheel("front", "left", "vl"),
  wheel_fr_mps: wheel("front", "right", "vr"),
  wheel_rl_mps: wheel("rear", "left", "hl"),
  wheel_rr_mps: wheel("rear", "right", "hr"),
  steering_wheel_deg: /^(?!.*(rate|speed|torque|cmd|request|fraction)).*(steer|lenk|\bswa\b|\bsas\b)/,
  yaw_rate_dps: turn("yaw|gier", "z"),
  pitch_rate_dps: turn("pitch ?rate", "y"),
  roll_rate_dps: turn("roll ?rate", "x"),
  accel_forward_mps2: acceleration("long|forward|laengs", "x"),
  accel_left_mps2: acceleration("\\blat|left|quer", "y"),
  accel_up_mps2: acceleration("vert|\\bup\\b", "z"),
  reverse: /reverse|\bgear\b/,
};

export function wordsOf(name: string): string {
  return name.replace(/([a-z])([A-Z])/g, "$1 $2").toLowerCase().replace(/[^\p{L}\d]+/gu, " ").trim();
}

/** One line of the table. With `doubt` it is commented out, for the user to settle. */
export function draftLine(keyName: string, formula: string, doubt = "", others: string[] = []): string {
  const note = doubt || (others.length ? `or ${others.slice(0, MAX_ALTERNATIVES).join(", ")}` : "");
  const line = `${doubt && "# "}${keyName} = ${JSON.stringify(formula)}${note && `  # ${note}`}`;
  return line.replace(/\p{C}/gu, " ");
}

function lineFor(key: SensorKey, offers: Offer[]): string[] {
  const { name: keyName, quantity } = SENSOR_COLUMNS[key];
  const likely = offers.filter(({ name }) => LIKELY[keyName]?.test(wordsOf(name)))
    .sort((a, b) => a.name.length - b.name.length);
  const [best, ...others] = likely.filter(({ unit }) => unitFactor(quantity, unit));
  if (quantity === "flag" && best && /gear/i.test(best.name)) {
    return [draftLine(keyName, `${best.name} == R`, "give the value that means reverse")];
  }
  if (best) return [draftLine(keyName, best.name, "", others.map(({ name }) => name))];
  const unsure = likely.find(({ unit }) => !unit);
  return unsure ? [draftLine(keyName, `${unsure.name} [${ownUnit(quantity)}]`, "give its true unit")] : [];
}

/** TOML for the vehicle file. `firstLines` say where the time is, for a file that needs telling. */
export function draftSignals(offers: Offer[], firstLines: string[] = [], known: SignalMap = {}): string {
  const lines = SENSOR_KEYS.flatMap((key) =>
    known[key] ? [draftLine(SENSOR_COLUMNS[key].name, known[key])] : lineFor(key, offers)
  );
  return ["[signals]", ...firstLines, ...lines].join("\n");
}
