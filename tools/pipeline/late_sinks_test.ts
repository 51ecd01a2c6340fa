import assert from "node:assert/strict";
import { EpochResult } from "../../proto/messages.ts";
import { afterFirstEpoch } from "./late_sinks.ts";

for (const epochs of [0, 1, 3]) {
  Deno.test(`a late sink gets all of ${epochs} results in order, and does not hold up the first`, async () => {
    const heard: (number | string)[] = [];
    const sink = afterFirstEpoch(() =>
      Promise.resolve([{
        result: ({ epoch }) => void heard.push(epoch),
        close: () => void heard.push("closed"),
      }])
    );
    for (let epoch = 0; epoch < epochs; epoch++) {
      await sink.result(EpochResult.create({ epoch }));
      assert.equal(heard.length, epoch === 0 ? 0 : epoch + 1);
    }
    await sink.close!();
    assert.deepEqual(heard, epochs ? [...Array(epochs).keys(), "closed"] : []);
  });
}

Deno.test("a late sink that cannot be opened fails the run, even one of a single epoch", async () => {
  const sink = afterFirstEpoch(() => Promise.reject(new Error("the disk is full")));
  await sink.result(EpochResult.create());
  await assert.rejects(async () => await sink.close!(), /the disk is full/);
});
