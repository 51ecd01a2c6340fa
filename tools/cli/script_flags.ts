/** The flags of the commands that take a replay script. */
import type { Command } from "commander";
import { InputError } from "../../proto/errors.ts";
import type { ReplayOptions } from "../replay/replay.ts";
import { sweptValues } from "../replay/script.ts";
import { repeated } from "./flags.ts";

function onlyIn(choices: string[]): ReplayOptions["only"] {
  const only = new Map<string, unknown[]>();
  for (const choice of choices) {
    const [, axis, label] = /^([^=]+)=(.+)$/.exec(choice) ?? [];
    if (!axis) throw new InputError(`--only: expected AXIS=VALUE, such as seed=1..3, found "${choice}".`);
    only.set(axis, [...only.get(axis) ?? [], .../^\d+\.\.\d+$/.test(label) ? sweptValues(label) : [label]]);
  }
  return Object.fromEntries(only);
}

export function addScriptFlags(command: Command): Command {
  return command
    .option("--inputs <DIR>", "the folder that the script's paths start from (default: the script's own)")
    .option("--only <AXIS=VALUE>", "take only the runs with this value; may be repeated", repeated);
}

export function scriptOptionsOf(flags: object): Pick<ReplayOptions, "inputs" | "only"> {
  const { inputs, only = [] }: { inputs?: string; only?: string[] } = flags;
  return { inputs, only: onlyIn(only) };
}
