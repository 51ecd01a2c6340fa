/** `inspect` on RTCM 3: what it holds, and also its messages and where its station is. */
import { wholeEpochs } from "../../datasets/observation.ts";
import { readRtcmLog } from "../../datasets/rtcm/log.ts";
import { withoutMeasurements } from "../../datasets/rtcm/msm.ts";
import { table } from "../../datasets/text/display.ts";
import type { GpsTime } from "../../proto/messages.ts";
import { inspectContents } from "./inspect_log.ts";
import type { Inspection } from "./inspect_samples.ts";

const MOST_STATIONS_SHOWN = 10;

export function inspectRtcm(path: string, near?: GpsTime): Inspection {
  const warnings: string[] = [];
  const { epochs, navigation, positions, hasMeasurements, types } = readRtcmLog(path, warnings, { near });
  if (!hasMeasurements) warnings.push(`${path} holds ${withoutMeasurements([])}`);
  const observations = hasMeasurements ? () => wholeEpochs(epochs()(), path, warnings) : undefined;
  const { text, json } = inspectContents({ origin: path, observations, navigation, warnings });
  const messages = [...types].sort(([a], [b]) => a - b).map(([type, count]) => ({ type, count }));
  const rows = [
    ["Messages", messages.map(({ type, count }) => `${type} (${count})`).join(", ")],
    ...positions.slice(0, MOST_STATIONS_SHOWN).map(({ station, position: { xM, yM, zM } }) => [
      `Station ${station}`,
      `${[xM, yM, zM].map((metres) => metres.toFixed(4)).join()} m in ECEF`,
    ]),
  ];
  return { text: `${text}\n\n${table(rows)}`, json: { ...json, messages, stations: positions } };
}
