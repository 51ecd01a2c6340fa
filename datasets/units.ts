/** The units that column names and DBC files use, as factors to this project's own. */
import { GRAVITY_MPS2, RAD_PER_DEG } from "../gnss/constants.ts";
import { squashed } from "./text/spelling.ts";

export const KNOT_MPS = 1852 / 3600;

function spelled(...units: [spellings: string, factor: number][]): Map<string, number> {
  return new Map(units.flatMap(([spellings, factor]) => spellings.split(" ").map((unit) => [unit, factor])));
}

/** The first of each is the project's own. */
const UNITS = {
  speed: spelled(
    ["mps ms msec ms1 meterpersecond meterssecond meterspersecond meterpersecon", 1],
    ["kmh kph kmph kmhr kmh1 kilometerperhour", 1 / 3.6],
    ["mph", 0.44704],
    ["kn kt kts knots", KNOT_MPS],
    ["cms cmps", 0.01],
    ["mms mmps", 0.001],
  ),
  angle: spelled(["deg degree degrees grad degreofarc", 1], ["rad radian radians", 1 / RAD_PER_DEG]),
  turn: spelled([
    "dps degs degsec degps degreess degreessec degreepersecond degreespersecond gradsec grads degreofarcpersecon",
    1,
  ], ["rads radps radsec", 1 / RAD_PER_DEG]),
  acceleration: spelled(["mps2 ms2 mss msec2 meterperseconsquar", 1], ["g", GRAVITY_MPS2], [
    "mg",
    GRAVITY_MPS2 / 1000,
  ]),
  length: spelled(["m metres meters", 1], ["km", 1000], ["cm", 0.01], ["mm", 0.001], ["ft feet", 0.3048]),
  area: spelled(["m2", 1]),
  time: spelled(["s sec seconds", 1], ["ms", 1e-3], ["us μs", 1e-6], ["ns", 1e-9]),
  count: spelled(["", 1]),
  flag: spelled(["", 1]),
};

export type Quantity = keyof typeof UNITS;

export function unitFactor(quantity: Quantity, unit: string): number | undefined {
  // Some DBC files write Unit_KiloMeterPerHour and the like.
  return UNITS[quantity].get(squashed(unit.replace(/^Unit_/, "")));
}

export function isUnit(text: string): boolean {
  return squashed(text) !== "" && Object.values(UNITS).some((units) => units.has(squashed(text)));
}

/** As it ends a column's name. */
export function ownUnit(quantity: Quantity): string {
  return UNITS[quantity].keys().next().value!;
}
