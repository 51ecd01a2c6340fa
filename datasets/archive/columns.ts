/** How a table is described, once, for the writer, the reader and the manual. */

/** `S16` is text of up to 16 bytes, as NumPy names it. */
export type ColumnType = "float64" | "int32" | "uint32" | "uint8" | `S${number}`;

export interface Column {
  name: string;
  type: ColumnType;
  /** Where the value sits in a row object. It is read into all of these, and written from the first. */
  paths: string[][];
  /** A table without it is refused. */
  required: boolean;
  /** 0 or 1 in the file. */
  flag: boolean;
}

export interface Table<Row> {
  name: string;
  description: string;
  columns: Column[];
  /** Makes a whole row of the fields that the file holds. */
  build(fields: never): Row;
}

export function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());
}

/** `paths` are dotted, and default to the name in camel case. */
export function column(name: string, type: ColumnType = "float64", ...paths: string[]): Column {
  const dotted = paths.length > 0 ? paths : [camelCase(name)];
  return { name, type, paths: dotted.map((path) => path.split(".")), required: false, flag: false };
}

export function floats(...names: string[]): Column[] {
  return names.map((name) => column(name));
}

/** A flag that may be absent is a float, so that it can be NaN. */
export function flag(name: string, type: ColumnType = "uint8"): Column {
  return { ...column(name, type), flag: true };
}

export function required(...columns: Column[]): Column[] {
  return columns.map((each) => ({ ...each, required: true }));
}

/** By a name's ending, longest first. */
const UNITS: [RegExp, string][] = [
  [/_s_per_s2$/, "s/s^2"],
  [/_s_per_s$/, "s/s"],
  [/_rad_s$/, "rad/s"],
  [/^sqrt_a$/, "m^0.5"],
  [/^(alpha|beta)0$/, "s"],
  [/^(?:alpha|beta)([1-3])$/, "s/semicircle^$1"],
  [/.*week$/, "week"],
  [/_mps2$/, "m/s^2"],
  [/_mps$/, "m/s"],
  [/_m2$/, "m^2"],
  [/_dps$/, "deg/s"],
  [/_dbhz$/, "dB-Hz"],
  [/_hz$/, "Hz"],
  [/_(m|s|ms|h|deg|rad|cycles)$/, "$1"],
];

/** Empty for counts, flags and text. */
export function unitOf(name: string): string {
  const [pattern, unit] = UNITS.find(([pattern]) => pattern.test(name)) ?? [];
  return pattern ? name.match(pattern)![0].replace(pattern, unit!) : "";
}
