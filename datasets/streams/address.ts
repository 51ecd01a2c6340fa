/** The addresses of servers. A password is never a part of one, since an address is shown and kept. */
import { InputError } from "../../proto/errors.ts";

export const PASSWORD_VARIABLE = "NTRIP_PASSWORD";
const HOST = String.raw`(?:([\w.-]+)|\[([\da-f:.]+)\])`;
const TCP = RegExp(String.raw`^tcp://${HOST}:(\d{1,5})/?$`, "i");
/** Some casters take an e-mail address for the user's name. */
const NTRIP = RegExp(String.raw`^ntrip(s?)://(?:([^\s/]+)@)?${HOST}(?::(\d{1,5}))?(?:/([!-~]*))?$`, "i");
const USUAL_PORTS = { plain: 2101, tls: 443 };

export interface Server {
  host: string;
  port: number;
}

export interface Caster extends Server {
  tls: boolean;
  user?: string;
  /** Empty where none is given. */
  mountPoint: string;
}

export function isUrl(address: string): boolean {
  return /^[a-z]{2,}:\/\//i.test(address);
}

/** Gives the address back. With no scheme, it is one as RTKLIB writes them. */
export function withoutPassword(address: string): string {
  if (!/^[a-z]{2,}:\/\/.*:.*@|^[^/\\:]*:(?!\/\/)[^\\]*@[\w.-]+:\d+\//is.test(address)) return address;
  throw new InputError(
    `a password in an address would be shown and kept. Put it in ${PASSWORD_VARIABLE}, and give ntrip://USER@HOST:PORT/MOUNT.`,
  );
}

function isPort(port: number): boolean {
  return port > 0 && port < 2 ** 16;
}

export function serverAt(address: string): Server {
  const [, name, numeric, port] = TCP.exec(withoutPassword(address)) ?? [];
  if (isPort(Number(port))) return { host: name ?? numeric, port: Number(port) };
  throw new InputError(
    `expected tcp://HOST:PORT, such as tcp://127.0.0.1:5000, found ${JSON.stringify(address)}.`,
  );
}

export function casterAt(address: string): Caster {
  const [found, tls, user, name, numeric, given, mountPoint = ""] = NTRIP.exec(withoutPassword(address)) ??
    [];
  const port = given ? Number(given) : USUAL_PORTS[tls ? "tls" : "plain"];
  if (found && isPort(port)) {
    return { host: name ?? numeric, port, tls: Boolean(tls), user: user?.replaceAll("%40", "@"), mountPoint };
  }
  throw new InputError(`expected ntrip://[USER@]HOST[:PORT]/MOUNT, found ${JSON.stringify(address)}.`);
}
