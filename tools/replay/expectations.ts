/** Holds a replay's figures to what its script expects. */
import { checkLabel, labelOf, type Labels, type Plan } from "./plan.ts";
import { dotted, type Expectation } from "./script.ts";
import { rounded, type Row, rowsOf, type ScoredRun } from "./table.ts";

export interface Verdict {
  met: boolean;
  /** What was expected of which row, and what was found. */
  message: string;
}

function labelsOf(written: Record<string, unknown> = {}): Labels {
  return Object.fromEntries(dotted(written).map(([axis, value]) => [axis, labelOf(value)]));
}

/** Before any run: an expectation that matches no row would always be met. */
export function checkExpectation({ where, except, relative_to: relativeTo }: Expectation, plan: Plan): void {
  for (const written of [where, except, relativeTo]) {
    for (const [axis, label] of Object.entries(labelsOf(written))) checkLabel(plan, axis, label);
  }
}

function inWords(labels: Labels): string {
  return Object.values(labels).join(", ");
}

/** One for each row of the table that `where` matches. A figure that is missing meets nothing. */
export function verdictsOn(expectation: Expectation, plan: Plan, runs: ScoredRun[]): Verdict[] {
  const { metric, at_most: most, at_least: least } = expectation;
  const [where, except, other] = [expectation.where, expectation.except, expectation.relative_to].map(
    labelsOf,
  );
  const found = plan.columns.find(({ name }) => name === metric)!;
  const column = { ...found, aggregate: expectation.aggregate ?? found.aggregate };
  const rowsWith = (wanted: Labels): Row[] => {
    const matching = runs.filter(({ labels }) =>
      Object.keys(wanted).every((axis) => labels[axis] === wanted[axis])
    );
    return rowsOf(matching, plan.rowAxes, [column]);
  };
  const relative = Object.keys(other).length > 0;
  const limits = [least !== undefined && `at least ${least}`, most !== undefined && `at most ${most}`].filter(
    Boolean,
  );
  return rowsWith(where).flatMap(({ labels, figures, runs: count }) => {
    const own = { ...labels, ...where };
    if (expectation.except && Object.keys(except).every((axis) => own[axis] === except[axis])) return [];
    if (relative && Object.keys(other).every((axis) => own[axis] === other[axis])) return [];
    const [baseline] = relative ? rowsWith({ ...own, ...other }) : [];
    // The caller left out the runs to compare with.
    if (relative && !baseline) return [];
    const base = relative ? baseline.figures[metric] : 1;
    const value = figures[metric]! / base!;
    const subject = [inWords(own), count > 1 ? `${column.aggregate} of ${metric}` : metric].filter(Boolean)
      .join(": ");
    const finding = Number.isNaN(value)
      ? "is missing"
      : `is ${rounded(value)}${relative ? ` times that of ${inWords(other)}` : ""}`;
    const met = value >= (least ?? -Infinity) && value <= (most ?? Infinity);
    return [{ met, message: `${subject} ${finding}; expected ${limits.join(" and ")}` }];
  });
}
