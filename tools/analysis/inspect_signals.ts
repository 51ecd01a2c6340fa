/** `inspect` on a file of sensors: what it offers, and a first draft of the vehicle file's [signals]. */
import type { Kind } from "../../datasets/recognise.ts";
import { table } from "../../datasets/text/display.ts";
import { describeTime } from "../../gnss/time.ts";
import { InputError } from "../../proto/errors.ts";
import type { Inspection } from "./inspect_samples.ts";

const MOST_IDS_SHOWN = 40;

/** With a draft for the vehicle file under its text, and as `signals` in its JSON. */
export function withDraft({ text, json }: Inspection, draft: string): Inspection {
  return {
    text: `${text}\n\nA first draft for the vehicle file. Check each signal and its sign:\n\n${draft}`,
    json: { ...json, signals: draft },
  };
}

export async function inspectCan(path: string, kind: Kind, dbc?: string): Promise<Inspection | undefined> {
  if (kind !== "candump" && kind !== "asc" && kind !== "blf" && kind !== "dbc") return undefined;
  const { draftCanSignals, openFrames } = await import("../../datasets/can/sensors.ts");
  const { readDbc } = await import("../../datasets/can/dbc.ts");
  if (kind === "dbc") {
    const signals = readDbc(path);
    const text =
      `${path}\nSignals: ${signals.length}. Give a log of the bus too, to narrow them down: tightrope inspect LOG --dbc ${path}`;
    return withDraft({ text, json: { origin: path } }, draftCanSignals(signals));
  }
  const { surveyOf } = await import("../../datasets/can/survey.ts");
  const { describeId } = await import("../../datasets/can/frame.ts");
  const { checkDbc } = await import("../../datasets/open_sensors.ts");
  const signals = dbc === undefined ? [] : readDbc(await checkDbc(dbc));
  const warnings: string[] = [];
  const survey = surveyOf(openFrames(path, kind, signals, { vehicle: {} }).frames(warnings));
  const { count, first, last } = survey;
  const ids = [...survey.samples.keys()].sort((a, b) => a - b).map(describeId);
  const buses = [...survey.buses];
  const lines = [
    path,
    table([["Holds", "Rows", "From", "To"], [
      "CAN frames",
      String(count),
      ...[first, last].map((time) => time ? describeTime(time) : ""),
    ]]),
    `Buses: ${buses.slice(0, MOST_IDS_SHOWN).join(" ")}`,
    `Ids: ${ids.slice(0, MOST_IDS_SHOWN).join(" ")}${ids.length > MOST_IDS_SHOWN ? " …" : ""}`,
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...dbc === undefined ? ["Give --dbc FILE for a draft of the vehicle file's [signals]."] : [],
  ];
  const parts = [{ name: "CAN frames", rows: count, first, last }];
  const found = { text: lines.join("\n"), json: { origin: path, parts, buses, ids, warnings } };
  return dbc === undefined ? found : withDraft(found, draftCanSignals(signals, survey));
}

/** For a table that was refused for `fault`. Nothing if it is a track, or if its names were not the trouble. */
export async function inspectTable(path: string, fault: InputError): Promise<Inspection | undefined> {
  const { draftCsvSignals } = await import("../../datasets/csv/draft.ts");
  try {
    const { names, draft, needsMap } = draftCsvSignals(path);
    const text = `${path}\nColumns: ${
      names.join(", ")
    }\nIt cannot be read by these names alone: ${fault.message}`;
    return needsMap ? withDraft({ text, json: { origin: path, columns: names } }, draft) : undefined;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}
