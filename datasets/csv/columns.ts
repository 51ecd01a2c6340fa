/** Which column of a CSV file holds what, whatever its letter case, punctuation and unit. */
import { InputError } from "../../proto/errors.ts";
import { quoted } from "../text/lines.ts";
import { squashed } from "../text/spelling.ts";
import { ownUnit, type Quantity, unitFactor } from "../units.ts";

export interface Column {
  /** As this project writes it. */
  name: string;
  /** Its name without the unit, and other names that mean the same, squashed. */
  stems: string[];
  quantity: Quantity;
  /** Only one unit is in use for it, so a name need not say which. */
  unitImplied: boolean;
}

export type Columns<Key extends string> = Record<Key, Column>;

export interface Header {
  /** Its file and line, for messages. */
  place: string;
  names: string[];
  /** From a row of units under the names, if there is one. */
  units: string[];
}

export interface Found<Key extends string> {
  key: Key;
  index: number;
  /** To the project's unit. */
  factor: number;
}

/** `stems` has spaces between them, and the project's own first. */
export function column(stems: string, quantity: Quantity, unitImplied = false): Column {
  const name = [stems.split(" ")[0], ownUnit(quantity)].filter(Boolean).join("_");
  return { name, stems: stems.split(" ").map(squashed), quantity, unitImplied };
}

/** What follows the stem in a squashed name: a unit, or "". Nothing if it is not this column's name. */
function unitIn(name: string, { stems, quantity }: Column): string | undefined {
  return stems.filter((stem) => name.startsWith(stem)).map((stem) => name.slice(stem.length))
    .find((unit) => !unit || unitFactor(quantity, unit));
}

export function countKnown(names: string[], columns: Column[]): number {
  return names.map(squashed).filter((name) => columns.some((each) => unitIn(name, each) !== undefined))
    .length;
}

function factorOf({ place, names, units }: Header, index: number, column: Column, named: string): number {
  const { quantity, unitImplied, name } = column;
  if (!ownUnit(quantity)) return 1;
  const [inName, below] = [named, units[index] ?? ""].map((unit) => unitFactor(quantity, unit));
  const factor = inName ?? below ?? (unitImplied ? 1 : undefined);
  if (factor && factor === (below ?? factor)) return factor;
  const cause = factor
    ? `has another unit, ${quoted(units[index])}, below it`
    : `gives no unit. Add it, as in ${name}`;
  throw new InputError(`${place}: column ${quoted(names[index])} ${cause}.`);
}

export function findColumns<Key extends string>(header: Header, columns: Columns<Key>): Found<Key>[] {
  const found: Found<Key>[] = [];
  for (const key in columns) {
    header.names.forEach((name, index) => {
      const unit = unitIn(squashed(name), columns[key]);
      if (unit === undefined) return;
      if (found.at(-1)?.key === key) {
        const both = `${quoted(header.names[found.at(-1)!.index])} and ${quoted(name)}`;
        throw new InputError(`${header.place}: columns ${both} are the same. Keep one.`);
      }
      found.push({ key, index, factor: factorOf(header, index, columns[key], unit) });
    });
  }
  return found;
}
