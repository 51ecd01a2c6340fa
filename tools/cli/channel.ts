/** `tightrope channel`. */
import process from "node:process";
import type { Command } from "commander";
import { type JoinOptions, keepJoining } from "../serve/join.ts";
import { examples } from "./flags.ts";
import { interruptSignal } from "./terminal.ts";
import { JOIN_SECRET } from "../serve/secrets.ts";

export function define(command: Command): void {
  command
    .requiredOption(
      "--join <HOST:PORT>",
      "the server; its next session shares its satellites with this process",
    )
    .option(
      "--tls-ca <FILE>",
      "trust this PEM certificate (default: the usual authorities; no TLS on loopback)",
    )
    .addHelpText(
      "after",
      `\nEnvironment:\n  ${JOIN_SECRET}  the server's; not needed by the same user on the same host\n` +
        examples("tightrope channel --join 127.0.0.1:50051"),
    )
    .action(async (flags: JoinOptions) => {
      await keepJoining(flags, interruptSignal(), console.log);
      process.exitCode = 0;
    });
}
