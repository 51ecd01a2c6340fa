/** A recording as a client would stream it, for the benchmark and the tests. */
import type { Recording } from "../../datasets/recording.ts";
import { addSeconds } from "../../gnss/time.ts";
import { bytesOf } from "../../kernel/workspace.ts";
import type { FullSettings } from "../../proto/defaults.ts";
import { sourceOf } from "../pipeline/source.ts";
import type { Request } from "./client.ts";

const AIDING_LEAD_S = 1;

/** One request for each epoch. The recording must know its start. */
export async function* requestsOf(recording: Recording, settings: FullSettings): AsyncIterable<Request> {
  const source = sourceOf(recording, settings);
  let endS = 0;
  for await (const { samples, ...rest } of source.epochs) {
    endS += settings.epochMs / 1000;
    const aiding = await source.aidingUntil(addSeconds(recording.start!, endS + AIDING_LEAD_S));
    yield { samples: samples && bytesOf(samples), firstSample: samples?.range?.first, ...rest, ...aiding };
  }
}
