/** Where a port may be opened, and who may use it: the rules that the service, the live page and the feeds share. */
import type { Buffer } from "node:buffer";
import type { AddressInfo, Server } from "node:net";
import { InputError } from "../../proto/errors.ts";
import { hostOf, isLoopback } from "../../proto/access.ts";

export interface Guard {
  tls?: { certificates: Buffer; key: Buffer };
  /** What clients must present. */
  token?: string;
}

const CAUSES: Record<string, string> = {
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this host has no such address",
  EACCES: "permission is denied",
};

export function checkGuard(address: string, { tls, token }: Guard): void {
  if (isLoopback(hostOf(address)) || tls && token) return;
  throw new InputError(
    `${address} can be reached from other hosts, so it needs TLS and a token: ` +
      "give --tls-cert and --tls-key, and set TIGHTROPE_TOKEN.",
  );
}

export function cannotListen(address: string, flag: string, { message }: Error): InputError {
  const cause = Object.entries(CAUSES).find(([code]) => message.includes(code))?.[1] ?? message;
  return new InputError(`cannot listen on ${address}: ${cause}. Choose another address with ${flag}.`);
}

/** A port alone is one of loopback. Gives HOST:PORT, with any port 0 filled in. */
export async function listenOn(server: Server, given: string, flag: string, guard: Guard): Promise<string> {
  const address = /^\d+$/.test(given) ? `127.0.0.1:${given}` : given;
  checkGuard(address, guard);
  const host = hostOf(address);
  await new Promise<void>((resolve, reject) => {
    server.on("error", (error) => reject(cannotListen(address, flag, error)));
    server.listen(Number(address.slice(host.length + 1)), host.replace(/[[\]]/g, ""), resolve);
  });
  return `${host}:${(server.address() as AddressInfo).port}`;
}
