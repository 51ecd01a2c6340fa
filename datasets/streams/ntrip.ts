/** One connection to an NTRIP caster (RTCM 10410.1). Version 2 is HTTP, and version 1 only looks like it. */
import { Buffer } from "node:buffer";
import { connect, isIP, type Socket } from "node:net";
import process from "node:process";
import { InputError } from "../../proto/errors.ts";
import { TIGHTROPE_VERSION } from "../../proto/version.ts";
import { didYouMean, listOf } from "../text/spelling.ts";
import { type Caster, casterAt, PASSWORD_VARIABLE } from "./address.ts";
import { HttpAnswer } from "./http_answer.ts";

const GGA_EVERY_MS = 5000;
const GGA_LOOK_MS = 100;
const TABLE_WITHIN_MS = 5000;
const MOST_TABLE_BYTES = 4e6;
const MOUNT_POINTS_SHOWN = 8;
/** What a caster of version 1 may say to a request of version 2. Others say nothing, and close. */
const NOT_UNDERSTOOD = [400, 501, 505];

type Version = 1 | 2;

/** The rover's latest position, as a sentence with its line ending. */
export type Gga = () => string | undefined;

function requestFor({ host, port, user, mountPoint }: Caster, version: Version): string {
  const login = user && Buffer.from(`${user}:${process.env[PASSWORD_VARIABLE] ?? ""}`).toString("base64");
  return [
    `GET /${mountPoint} HTTP/1.${version - 1}`,
    `Host: ${isIP(host) === 6 ? `[${host}]` : host}:${port}`,
    `User-Agent: NTRIP Tightrope/${TIGHTROPE_VERSION}`,
    ...version === 2 ? ["Ntrip-Version: Ntrip/2.0", "Connection: close"] : [],
    ...login ? [`Authorization: Basic ${login}`] : [],
    "\r\n",
  ].join("\r\n");
}

async function ask(caster: Caster, version: Version, signal: AbortSignal): Promise<[Socket, HttpAnswer]> {
  const { host, port, tls } = caster;
  const secure = tls && await import("node:tls");
  signal.throwIfAborted();
  const socket = secure
    ? secure.connect({ host, port, servername: isIP(host) ? undefined : host })
    : connect({ host, port });
  signal.addEventListener("abort", () => socket.destroy(), { once: true });
  // The password goes only to a server whose certificate has been checked.
  socket.once(tls ? "secureConnect" : "connect", () => socket.write(requestFor(caster, version)));
  return [socket, await HttpAnswer.from(socket)];
}

/** Empty if the table cannot be had: it only makes an error more helpful. */
async function mountPointsIn(table: () => Promise<[Socket, HttpAnswer]>): Promise<string[]> {
  let text = "";
  try {
    const [socket, answer] = await table();
    const timer = setTimeout(() => socket.destroy(), TABLE_WITHIN_MS);
    using _ = { [Symbol.dispose]: (): void => clearTimeout(timer) };
    for await (const bytes of answer.body()) {
      text += Buffer.from(bytes).toString("latin1");
      if (text.length > MOST_TABLE_BYTES || text.slice(-40).includes("ENDSOURCETABLE")) break;
    }
  } catch { /* What has come will do. */ }
  return [...text.matchAll(/^STR;([\w.-]{1,100});/gm)].map(([, name]) => name);
}

function noSuchMountPoint({ mountPoint }: Caster, known: string[]): string {
  if (known.includes(mountPoint)) return `the caster lists ${mountPoint}, but its station is not sending.`;
  const shown = known.length > MOUNT_POINTS_SHOWN + 1
    ? [...known.slice(0, MOUNT_POINTS_SHOWN), `${known.length - MOUNT_POINTS_SHOWN} more`]
    : known;
  const hint = mountPoint && didYouMean(mountPoint, known) ||
    (known.length ? ` It has ${listOf(shown, "and")}.` : "");
  return (mountPoint ? `the caster has no mount point ${mountPoint}.` : "add a mount point to the address.") +
    hint;
}

function notLetIn({ user }: Caster): string {
  if (!user) {
    return `the caster wants a login: give ntrip://USER@HOST:PORT/MOUNT, with the password in ${PASSWORD_VARIABLE}.`;
  }
  return process.env[PASSWORD_VARIABLE]
    ? `the caster refused the user's name, or the password in ${PASSWORD_VARIABLE}.`
    : `the caster wants a password: put it in ${PASSWORD_VARIABLE}.`;
}

/** In our own words, since a caster's could repeat the password. Undefined if the stream follows. */
async function refusalIn(
  caster: Caster,
  [socket, answer]: [Socket, HttpAnswer],
  version: Version,
  signal: AbortSignal,
): Promise<string | undefined> {
  const { protocol, status, contentType } = answer;
  if (
    protocol === "SOURCETABLE" || status === 200 && (contentType === "gnss/sourcetable" || !caster.mountPoint)
  ) {
    return noSuchMountPoint(caster, await mountPointsIn(() => Promise.resolve([socket, answer])));
  }
  if (status === 404) {
    return noSuchMountPoint(
      caster,
      await mountPointsIn(() => ask({ ...caster, mountPoint: "" }, version, signal)),
    );
  }
  if (status === 401) return notLetIn(caster);
  if (status === 403) return `the caster does not let this user have ${caster.mountPoint}.`;
  if (!status || contentType === "text/html" && status === 200) {
    return "what answers there is no NTRIP caster. For a bare stream, give tcp://HOST:PORT.";
  }
  return status === 200 ? undefined : `the caster refused, with status ${status}.`;
}

/** A network makes a station near the rover, and sends nothing until it knows where that is. */
function reportPositions(socket: Socket, gga: Gga): Disposable {
  let sentMs = -Infinity;
  const timer = setInterval(() => {
    const sentence = performance.now() - sentMs >= GGA_EVERY_MS && socket.writable &&
      !socket.writableLength && gga();
    if (!sentence) return;
    socket.write(sentence);
    sentMs = performance.now();
  }, GGA_LOOK_MS);
  Deno.unrefTimer(timer);
  return { [Symbol.dispose]: (): void => clearInterval(timer) };
}

/** Its first bytes are none, and say that the caster has agreed. A refusal is an `InputError`. */
export async function* fromCaster(
  address: string,
  signal: AbortSignal,
  gga?: Gga,
): AsyncIterable<Uint8Array> {
  const caster = casterAt(address);
  let version: Version = 2;
  let asked = await ask(caster, version, signal);
  if (asked[1].isEmpty || NOT_UNDERSTOOD.includes(asked[1].status)) {
    asked[0].destroy();
    asked = await ask(caster, version = 1, signal);
  }
  const [socket, answer] = asked;
  if (answer.isEmpty) throw new Error("it closed the connection with no answer");
  const refusal = await refusalIn(caster, asked, version, signal);
  if (refusal) throw new InputError(refusal);
  using _ = gga && reportPositions(socket, gga);
  yield new Uint8Array();
  yield* answer.body();
}
