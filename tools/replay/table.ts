/** A replay's figures as rows, and those as text, CSV and Markdown. */
import { csvLine } from "../../datasets/csv/line.ts";
import { table } from "../../datasets/text/display.ts";
import { aggregate } from "./aggregate.ts";
import type { Labels, NamedColumn } from "./plan.ts";

/** By the column's name. Undefined where there is no such figure. */
export type Figures = Record<string, number | undefined>;

export interface ScoredRun {
  labels: Labels;
  figures: Figures;
  /** Holds its results, as from `run`. */
  dir: string;
  /** Why it failed, if it did. */
  error?: Error;
}

export interface Row {
  labels: Labels;
  figures: Figures;
  runs: number;
}

export function rowsOf(runs: ScoredRun[], axes: string[], columns: NamedColumn[]): Row[] {
  const groups = Map.groupBy(runs, ({ labels }) => JSON.stringify(axes.map((axis) => labels[axis])));
  return [...groups.values()].map((group) => ({
    labels: Object.fromEntries(axes.map((axis) => [axis, group[0].labels[axis]])),
    figures: Object.fromEntries(
      columns.map((
        { name, aggregate: how },
      ) => [name, aggregate(how, group.map(({ figures }) => figures[name]))]),
    ),
    runs: group.length,
  }));
}

/** Three digits, or the whole number. */
export function rounded(value: number | undefined): string {
  if (value === undefined) return "-";
  if (Number.isInteger(value) || Math.abs(value) >= 99.95) return value.toFixed(0);
  return Math.abs(value) < 0.1 ? value.toFixed(3) : value.toPrecision(3);
}

function cellsOf<Cell>(rows: Row[], format: (value: number | undefined) => Cell): (string | Cell)[][] {
  const summed = rows.some(({ runs }) => runs > 1);
  return [
    [...Object.keys(rows[0].labels), ...summed ? ["runs"] : [], ...Object.keys(rows[0].figures)],
    ...rows.map(({ labels, runs, figures }) => [
      ...Object.values(labels),
      ...[...summed ? [runs] : [], ...Object.values(figures)].map(format),
    ]),
  ];
}

function precise(value: number | undefined): number | undefined {
  return value && Number(value.toPrecision(6));
}

export function asText(rows: Row[]): string {
  return table(cellsOf(rows, rounded));
}

export function asCsv(rows: Row[]): string {
  return cellsOf(rows, precise).map(csvLine).join("");
}

export function runsAsCsv(runs: ScoredRun[]): string {
  const notes = [["folder", "error"], ...runs.map(({ dir, error }) => [dir, error?.message])];
  const cells = cellsOf(runs.map((run) => ({ ...run, runs: 1 })), precise);
  return cells.map((row, index) => csvLine([...row, ...notes[index]])).join("");
}

/** An underscore inside a word means nothing to Markdown, and column names are full of them. */
function escaped(text: string): string {
  return text.replace(/\s+/g, " ").replace(/[\\`*[\]<>|&~#!]|(?<![a-z0-9])_|_(?![a-z0-9])/gi, "\\$&");
}

export function asMarkdown(rows: Row[], title?: string): string {
  const [head, ...body] = cellsOf(rows, rounded).map((cells) => cells.map(escaped));
  const rule = head.map((_, column) => column < Object.keys(rows[0].labels).length ? "---" : "--:");
  const lines = [head, rule, ...body].map((cells) => `| ${cells.join(" | ")} |\n`);
  return `${title ? `# ${escaped(title)}\n\n` : ""}${lines.join("")}`;
}
