/** `tightrope serve`. */
import { once } from "node:events";
import { accessSync, constants, mkdirSync } from "node:fs";
import process from "node:process";
import type { Command } from "commander";
import { printable } from "../../datasets/text/display.ts";
import { startService } from "../serve/service.ts";
import { InputError } from "../../proto/errors.ts";
import { examples } from "./flags.ts";
import { readFlag, wholeNumber } from "../../datasets/text/values.ts";
import { JOIN_SECRET, leaveJoinSecret, secretIn, TOKEN } from "../serve/secrets.ts";
import { runSession } from "../serve/session.ts";
import { addPortFlags, guardOf, openView, type PortFlags } from "./ports.ts";
import { interruptSignal } from "./terminal.ts";

interface Flags extends PortFlags {
  listen: string;
  record?: string;
  maxSessions: string;
  processes: string;
  idle: string;
}

async function serve(flags: Flags): Promise<void> {
  const sessionOptions = {
    processes: readFlag("--processes", wholeNumber(1, 32), flags.processes),
    idleS: readFlag("--idle", wholeNumber(1, 1e6), flags.idle),
    recordDir: flags.record,
  };
  if (flags.record) {
    mkdirSync(flags.record, { recursive: true });
    accessSync(flags.record, constants.W_OK);
  }
  const interrupted = once(interruptSignal(), "abort");
  const joinSecret = secretIn(JOIN_SECRET) ?? crypto.randomUUID();
  const { tls, token } = guardOf(flags);
  if (token === joinSecret) {
    throw new InputError(
      `${TOKEN} and ${JOIN_SECRET} must differ, or a client could pose as a channel process.`,
    );
  }
  await using view = await openView(flags, console.error);
  const service = await startService({
    listen: flags.listen,
    tls,
    token,
    joinSecret,
    maxSessions: readFlag("--max-sessions", wholeNumber(1, 1000), flags.maxSessions),
    runSession: (call) => runSession(call, { ...sessionOptions, watch: view?.watch }),
    log: (line) => console.log(printable(line)),
  });
  using _ = leaveJoinSecret(service.address, joinSecret);
  console.log(`listening on ${service.address}`);
  await interrupted;
  await service.stop();
  // Being told to stop is how a server ends well.
  process.exitCode = 0;
}

export function define(command: Command): void {
  command
    .option(
      "--listen <HOST:PORT>",
      "any host but loopback needs TLS and a token; port 0 takes a free one",
      "127.0.0.1:50051",
    )
    .option("--record <DIR>", "keep each session's input there, as an archive that `run` replays")
    .option("--max-sessions <N>", "refuse more sessions at once", "8")
    .option("--processes <N>", "local channel processes for each session", "1")
    .option("--idle <S>", "end a session whose client sends nothing for this long", "600");
  addPortFlags(command)
    .addHelpText(
      "after",
      `\nEnvironment:\n  ${TOKEN}        what clients must send as "authorization: Bearer TOKEN"\n` +
        `  ${JOIN_SECRET}  what "tightrope channel" on another host must know\n` +
        examples("tightrope serve --record out/sessions"),
    )
    .action(serve);
}
