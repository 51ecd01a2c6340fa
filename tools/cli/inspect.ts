/** `tightrope inspect`. */
import type { Command } from "commander";
import { printable } from "../../datasets/text/display.ts";
import { inspect } from "../analysis/inspect.ts";
import { addRunFlags, examples, runOptionsOf } from "./flags.ts";
import { printJson } from "./terminal.ts";

export function define(command: Command): void {
  command
    .argument(
      "<FILE>",
      "samples, whose format need not be known; an archive; a receiver's log, a track or sensors",
    )
    .option("--dbc <FILE>", "for a CAN log: what its frames mean, to draft the vehicle file's [signals]")
    .option("--start <TIME>", "roughly when it starts, for a log that does not tell its date")
    .option("--json", "print JSON");
  addRunFlags(command, ["Samples"])
    .addHelpText(
      "after",
      examples(
        "tightrope inspect unknown.bin",
        "tightrope inspect drive.h5",
        "tightrope inspect can.log --dbc car.dbc",
      ),
    )
    .action(async (input: string, flags: { json?: boolean }) => {
      const { text, json } = await inspect(input, runOptionsOf(flags));
      if (flags.json) printJson(json);
      else console.log(printable(text));
    });
}
