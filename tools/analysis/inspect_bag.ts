/** `inspect` on a ROS 2 bag. */
import { Bag } from "../../datasets/ros/bag.ts";
import { bagFixes } from "../../datasets/ros/fixes.ts";
import { bagSensors, draftBagSignals } from "../../datasets/ros/sensors.ts";
import { table } from "../../datasets/text/display.ts";
import { inspectContents } from "./inspect_log.ts";
import type { Inspection } from "./inspect_samples.ts";
import { withDraft } from "./inspect_signals.ts";

export function inspectBag(path: string): Inspection {
  const warnings: string[] = [];
  const bag = new Bag(path, warnings);
  const fixes = bagFixes(bag, undefined, warnings);
  const { text, json } = inspectContents({
    origin: path,
    fixes,
    sensors: bagSensors(bag, {}, warnings),
    warnings,
  });
  const topics = [...bag.topics.values()].map(({ name, type, count }) => ({ name, type, count }));
  const listed = table([
    ["Topic", "Type", "Messages"],
    ...topics.map(({ name, type, count }) => [name, type, String(count)]),
  ]);
  return withDraft({ text: `${text}\n\n${listed}`, json: { ...json, topics } }, draftBagSignals(bag));
}
