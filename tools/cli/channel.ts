/** `tightrope channel`: keeps one channel process waiting at a server, and a fresh one after each session. */
import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import process from "node:process";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { checkDenoVersion, launch } from "../../kernel/launch.ts";
import { EXIT } from "../../proto/child.ts";
import { InputError } from "../../proto/errors.ts";
import { hostOf, type Identity, isLoopback } from "../../proto/rpc.ts";
import { examples } from "./flags.ts";
import { interruptSignal } from "./terminal.ts";
import { findJoinSecret, JOIN_SECRET, secretIn } from "../serve/secrets.ts";

const RETRY_MS = 3000;

interface Flags {
  join: string;
  tlsCa?: string;
}

function identityOf({ join: address, tlsCa }: Flags): Identity {
  const local = isLoopback(hostOf(address));
  const secret = secretIn(JOIN_SECRET) ?? (local ? findJoinSecret(address) : undefined);
  if (!secret) {
    const noServer = local ? `you have no server on ${address}: start "tightrope serve", or ` : "";
    throw new InputError(`${noServer}set ${JOIN_SECRET} to the value that the server was started with.`);
  }
  const trustedPem = tlsCa ? readFileSync(tlsCa, "utf8") : local ? undefined : "";
  if (tlsCa && !trustedPem!.includes("BEGIN CERTIFICATE")) {
    throw new InputError(`${tlsCa}: expected a PEM certificate.`);
  }
  return { address, name: hostname(), secret, trustedPem };
}

async function join(flags: Flags): Promise<void> {
  checkDenoVersion();
  const signal = interruptSignal();
  const identity = identityOf(flags);
  // A host name is looked up first, and then called by number.
  const net = /^[\d.:]+$|^\[/.test(flags.join) ? [flags.join] : "any";
  console.log(`offering a channel process to ${flags.join}`);
  for (let reached = false; !signal.aborted; reached = true) {
    const child = launch("channels", identity, { read: [], write: [], net });
    signal.addEventListener("abort", child.kill);
    const { code } = await child.exited;
    signal.removeEventListener("abort", child.kill);
    if (code === EXIT.refused) {
      throw new InputError(`${flags.join} refused this process: check the address and ${JOIN_SECRET}.`);
    }
    if (code === EXIT.unanswered && !reached) {
      throw new Error(
        `no server answers at ${flags.join}. If it uses TLS, give its certificate with --tls-ca; it must name that host.`,
      );
    }
    if (code !== EXIT.released) await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
  }
  process.exitCode = 0;
}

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
    .action(join);
}
