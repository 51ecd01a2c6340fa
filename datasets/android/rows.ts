/** The rows of Android's GnssLogger. A comment line names each kind's columns, which differ between versions. */
import { lineError, linesOf, quoted, warn } from "../text/lines.ts";
import { plainNumber } from "../text/numbers.ts";
import { Rejects } from "../text/rejects.ts";

export class Row {
  constructor(
    readonly kind: string,
    readonly line: number,
    readonly columns: Map<string, number>,
    readonly cells: string[],
  ) {}

  /** Of the first of these columns that the file has. */
  text(...names: string[]): string {
    const index = names.map((name) => this.columns.get(name)).find((each) => each !== undefined);
    return this.cells[index ?? -1]?.trim() ?? "";
  }

  /** NaN for an empty cell. */
  number(...names: string[]): number {
    return plainNumber(this.text(...names));
  }

  /** For counts of nanoseconds, which do not fit a double. */
  whole(name: string): bigint | undefined {
    const text = this.text(name);
    if (/^-?\d{1,20}$/.test(text)) return BigInt(text);
    return Math.abs(plainNumber(text)) < 1e20 ? BigInt(Math.round(plainNumber(text))) : undefined;
  }
}

export function* rowsOf(path: string, kinds: string[], warnings: string[]): Generator<Row> {
  const headers = new Map<string, Map<string, number>>();
  const widths = new Map<string, number>();
  const rejects = new Rejects(warnings);
  for (const { text, number: line, open } of linesOf(path)) {
    const [, isHeader, kind] = /^\s{0,9}(#\s{0,9})?(\w+)\s{0,9},/.exec(text) ?? [];
    if (!kinds.includes(kind)) continue;
    const cells = text.split(",");
    if (isHeader) {
      headers.set(kind, new Map(cells.map((name, at) => [name.trim(), at])));
      widths.delete(kind);
      continue;
    }
    const columns = headers.get(kind);
    if (!columns) throw lineError(path, line, `no "# ${kind},…" line above names this row's columns.`);
    // Some versions write fewer cells than they name, but always as many.
    const width = widths.get(kind) ?? cells.length;
    if (cells.length === columns.size || cells.length === width && !open) {
      widths.set(kind, cells.length);
      rejects.countGood();
      yield new Row(kind, line, columns, cells);
    } else if (open) warn(warnings, `${path}:${line}: the last row is cut off, and was left out.`);
    else {rejects.add(
        lineError(path, line, `expected ${width} cells, found ${cells.length} in ${quoted(text)}.`),
      );}
  }
  rejects.close();
}
