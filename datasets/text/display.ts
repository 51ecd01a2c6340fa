/** Values as people and scripts read them: aligned tables and JSON. */
import { separated } from "./spelling.ts";

/** Text from a file must not be able to move the cursor or recolour the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, "\ufffd");
}

/** Aligned columns. One whose cells below the first row all start as numbers is aligned right. */
export function table(rows: string[][]): string {
  const columns = Array.from({ length: Math.max(0, ...rows.map((row) => row.length)) }, (_, column) => {
    const cells = rows.map((row) => row[column] ?? "");
    return {
      width: Math.max(...cells.map((cell) => cell.length)),
      numeric: rows.length > 1 &&
        cells.slice(1).every((cell) => /^([+-]?\d[\d.]*( \S{1,5})?|-|)$/.test(cell)),
    };
  });
  const aligned = (cell: string, column: number): string =>
    columns[column].numeric ? cell.padStart(columns[column].width) : cell.padEnd(columns[column].width);
  return printable(rows.map((row) => row.map(aligned).join("  ").trimEnd()).join("\n"));
}

/** Indented JSON whose keys are in snake case, as the columns of the CSV files are. */
export function snakeJson(value: object): string {
  const renamed = (_key: string, item: unknown): unknown =>
    item && typeof item === "object" && !Array.isArray(item)
      ? Object.fromEntries(
        Object.entries(item).map(([key, field]) => [separated(key, "_").replace("rms3d", "rms_3d"), field]),
      )
      : item;
  return JSON.stringify(value, renamed, 2);
}
