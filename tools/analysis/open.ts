/** Opens an input, and looks into samples whose format was not given. */
import type { Recording } from "../../datasets/recording.ts";
import { MissingSampleFormat } from "../../datasets/samples/stream.ts";
import { InputError } from "../../proto/errors.ts";
import { openInput } from "../pipeline/input.ts";
import type { RunOptions } from "../pipeline/options.ts";

/** As `openInput`, but the error for a bare sample file suggests the flags that it lacks. */
export async function openOrDiagnose(input: string, options: RunOptions): Promise<Recording> {
  try {
    return await openInput(input, options);
  } catch (error) {
    if (!(error instanceof MissingSampleFormat) || input === "-") throw error;
    const hint = (await import("./samples/diagnose.ts")).suggestFormat(input);
    throw hint ? new InputError(error.message.replace(/, as in .*/, ".") + hint) : error;
  }
}
