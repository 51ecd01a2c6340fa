/** Keeps one channel process waiting at a server, and a fresh one after each session. */
import { readFileSync } from "node:fs";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { checkDenoVersion, launch } from "../../kernel/launch.ts";
import { EXIT } from "../../proto/child.ts";
import { InputError } from "../../proto/errors.ts";
import { hostOf, isLoopback } from "../../proto/access.ts";
import type { Identity } from "../../proto/rpc.ts";
import { findJoinSecret, JOIN_SECRET, secretIn } from "./secrets.ts";

const RETRY_MS = 3000;

export interface JoinOptions {
  /** HOST:PORT of the server. */
  join: string;
  tlsCa?: string;
}

function identityOf({ join: address, tlsCa }: JoinOptions): Identity {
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

/** Returns when `signal` aborts. */
export async function keepJoining(
  options: JoinOptions,
  signal: AbortSignal,
  log: (line: string) => void,
): Promise<void> {
  checkDenoVersion();
  const identity = identityOf(options);
  // A host name is looked up first, and then called by number.
  const net = /^[\d.:]+$|^\[/.test(options.join) ? [options.join] : "any";
  log(`offering a channel process to ${options.join}`);
  for (let reached = false; !signal.aborted; reached = true) {
    const child = launch("channels", { read: [], write: [], net });
    child.brief(identity);
    signal.addEventListener("abort", child.kill);
    const { code } = await child.exited;
    signal.removeEventListener("abort", child.kill);
    if (code === EXIT.refused) {
      throw new InputError(`${options.join} refused this process: check the address and ${JOIN_SECRET}.`);
    }
    if (code === EXIT.unanswered && !reached) {
      throw new Error(
        `no server answers at ${options.join}. If it uses TLS, give its certificate with --tls-ca; it must name that host.`,
      );
    }
    if (code !== EXIT.released) await sleep(RETRY_MS, undefined, { signal }).catch(() => {});
  }
}
