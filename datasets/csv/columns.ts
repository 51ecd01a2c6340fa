/** Which column of a CSV file holds what, whatever its letter case, punctuation and unit. */
import { InputError } from "../../proto/errors.ts";
import { quoted } from "../text/lines.ts";
import { squashed } from "../text/spelling.ts";
import { ownUnit, type Quantity, unitFactor } from "../units.ts";

export interface Column {
  /** Its name without the unit, then other names that mean the same. */
  stems: string[];
  quantity: Quantity;
  /** Only one unit is in use for it, so a name need not say which. */
  unitImplied?: boolean;
}

export type Columns<Key extends string> = Record<Key, Column>;

export interface Found<Key extends string> {
  key: Key;
  index: number;
  /** To the project's unit. */
  factor: number;
}

export function column(stems: string, quantity: Quantity, unitImplied = false): Column {
  return { stems: stems.split(" "), quantity, unitImplied };
}

/** The name that this project writes. */
export function nameOf({ stems, quantity }: Column): string {
  return [stems[0], ownUnit(quantity)].filter(Boolean).join("_");
}

/** NaN if the name is right but gives no unit. */
function factorOf(name: string, { stems, quantity, unitImplied }: Column): number | undefined {
  for (const stem of stems.map(squashed).filter((stem) => name.startsWith(stem))) {
    const factor = unitFactor(quantity, name.slice(stem.length));
    if (factor !== undefined) return factor;
    if (name === stem) return unitImplied ? 1 : NaN;
  }
}

export function holdsColumn(names: string[], column: Column): boolean {
  return names.some((name) => factorOf(squashed(name), column) !== undefined);
}

/** `place` is the header's file and line. */
export function findColumns<Key extends string>(
  names: string[],
  columns: Columns<Key>,
  place: string,
): Found<Key>[] {
  const found: Found<Key>[] = [];
  names.map(squashed).forEach((name, index) => {
    for (const key in columns) {
      const factor = factorOf(name, columns[key]);
      if (factor === undefined) continue;
      const written = quoted(names[index]);
      if (Number.isNaN(factor)) {
        throw new InputError(
          `${place}: column ${written} gives no unit. Add it, as in ${nameOf(columns[key])}.`,
        );
      }
      const twin = found.find((other) => other.key === key);
      if (twin) {
        throw new InputError(
          `${place}: columns ${quoted(names[twin.index])} and ${written} are the same. Keep one.`,
        );
      }
      found.push({ key, index, factor });
      return;
    }
  });
  return found;
}
