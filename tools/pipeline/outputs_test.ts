import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { fromCalendar } from "../../gnss/time.ts";
import { EpochResult } from "../../proto/messages.ts";
import { newPath } from "../../tests/files.ts";
import { EVENTS_OUTPUT, outputsFor } from "./outputs.ts";

function written({ open }, ...results) {
  const path = newPath();
  const sink = open(path);
  for (const result of results) sink.result(EpochResult.fromPartial(result));
  sink.close();
  return readFileSync(path, "utf8");
}

Deno.test("events.csv names every satellite in its last column, and gives a PRN to GPS's alone", () => {
  const events = [{ kind: "a", prn: 5 }, { kind: "b", satellite: "E05" }, { kind: "c" }];
  assert.deepEqual(written(EVENTS_OUTPUT, { events }).trim().split(/\r?\n/), [
    "input_s,kind,prn,warning,message,satellite",
    "0,a,5,0,,G05",
    "0,b,,0,,E05",
    "0,c,,0,,",
  ]);
});

Deno.test("a leap second that was broadcast is in the UTC that is written", async () => {
  const at = (second) => fromCalendar(2031, 1, 1, 0, 0, second);
  const navigation = { ephemerides: [], utc: { leapS: 18, nextLeapS: 19, nextLeap: at(19) } };
  const [nmea] = await outputsFor(["nmea"], { smooth: false, navigation });
  const text = written(nmea, ...[17, 20].map((second) => ({ solution: { time: at(second), position: {} } })));
  assert.deepEqual(text.match(/(?<=GGA,)\d+/g), ["235959", "000001"]);
});
