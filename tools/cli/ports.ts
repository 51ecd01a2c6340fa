/** The flags that `run` and `serve` share for their ports. */
import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import type { Command } from "commander";
import { InputError } from "../../proto/errors.ts";
import type { Guard } from "../pipeline/ports.ts";
import type { LiveView } from "../report/live/view.ts";
import { secretIn, TOKEN } from "../serve/secrets.ts";

export interface PortFlags {
  view?: string | true;
  streetMap?: string | true;
  tlsCert?: string;
  tlsKey?: string;
}

function tlsOf({ tlsCert, tlsKey }: PortFlags): Guard["tls"] {
  if (!tlsCert && !tlsKey) return undefined;
  if (!tlsCert || !tlsKey) throw new InputError("--tls-cert and --tls-key go together: give both.");
  const tls = { certificates: readFileSync(tlsCert), key: readFileSync(tlsKey) };
  try {
    if (new X509Certificate(tls.certificates).checkPrivateKey(createPrivateKey(tls.key))) return tls;
  } catch {
    throw new InputError(
      `expected a PEM certificate in ${tlsCert}, and a PEM key with no passphrase in ${tlsKey}.`,
    );
  }
  throw new InputError(`${tlsKey} is not the key of the certificate in ${tlsCert}.`);
}

export function guardOf(flags: PortFlags): Guard {
  return { tls: tlsOf(flags), token: secretIn(TOKEN) };
}

export function addStreetMapFlag(command: Command): Command {
  return command.option(
    "--street-map [URL]",
    "draw the track on tiles from the network: OpenStreetMap's, or those of a URL with {z}, {x} and {y}",
  );
}

export function addPortFlags(command: Command): Command {
  command.option(
    "--view [[HOST:]PORT]",
    "show it on a web page as it happens (default: a free port of loopback)",
  );
  return addStreetMapFlag(command)
    .option("--tls-cert <FILE>", "the certificate chain of its ports, as PEM")
    .option("--tls-key <FILE>", "its private key, as PEM");
}

/** Nothing without --view. */
export async function openView(flags: PortFlags, say: (line: string) => void): Promise<LiveView | undefined> {
  const { view, streetMap } = flags;
  if (view === undefined && streetMap) throw new InputError("--street-map is for the page: give --view too.");
  if (view === undefined) return undefined;
  const { startView } = await import("../report/live/view.ts");
  const guard = guardOf(flags);
  const opened = await startView(view === true ? "0" : view, guard, streetMap);
  say(`live page at ${opened.url}${guard.token ? `#token=$${TOKEN}` : ""}`);
  return opened;
}
