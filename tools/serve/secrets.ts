/** Secrets come from the environment or a private file, never from flags, which other users can see. */
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { InputError } from "../../proto/errors.ts";

export const JOIN_SECRET = "TIGHTROPE_JOIN_SECRET";
export const TOKEN = "TIGHTROPE_TOKEN";

export function secretIn(variable: string): string | undefined {
  const secret = Deno.env.get(variable)?.trim() || undefined;
  if (secret === undefined || /^[!-~]{16,}$/.test(secret)) return secret;
  throw new InputError(`${variable}: expected 16 or more ASCII characters, as from "openssl rand -hex 16".`);
}

function joinFile(address: string): string {
  const cache = Deno.env.get("XDG_CACHE_HOME") || join(homedir(), ".cache");
  return join(cache, "tightrope", `join-${address.split(":").at(-1)}`);
}

/** Lets this user's `channel --join` find the secret, until disposed of. */
export function leaveJoinSecret(address: string, secret: string): Disposable {
  const path = joinFile(address);
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, secret, { mode: 0o600 });
  } catch {
    // With no writable home the service still runs, and joining takes the variable.
    return { [Symbol.dispose]: () => {} };
  }
  return { [Symbol.dispose]: () => rmSync(path, { force: true }) };
}

export function findJoinSecret(address: string): string | undefined {
  try {
    return readFileSync(joinFile(address), "utf8");
  } catch {
    return undefined;
  }
}
