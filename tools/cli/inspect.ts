/** `tightrope inspect`. */
import type { Command } from "commander";
import { printable } from "../../datasets/text/display.ts";
import { inspect } from "../analysis/inspect.ts";
import { addRunFlags, examples, runOptionsOf } from "./flags.ts";
import { printJson } from "./terminal.ts";

export function define(command: Command): void {
  command
    .argument("<FILE>", "samples, whose format need not be known; an archive; RINEX, UBX, NMEA, .pos or CSV")
    .option("--json", "print JSON");
  addRunFlags(command, ["Samples"])
    .addHelpText("after", examples("tightrope inspect unknown.bin", "tightrope inspect drive.h5"))
    .action(async (input: string, flags: { json?: boolean }) => {
      const { text, json } = await inspect(input, runOptionsOf(flags));
      if (flags.json) printJson(json);
      else console.log(printable(text));
    });
}
