/** Positions as they are found, as NMEA or JSON lines, for any number of readers. */
import { createServer, type Socket } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import { solutionJson } from "../../../datasets/csv/writers.ts";
import type { BroadcastLeap } from "../../../gnss/time.ts";
import { Event } from "../../../proto/messages.ts";
import { isSecret } from "../../../proto/access.ts";
import { lessNewLeaps, usedDilution } from "../outputs.ts";
import { type Guard, listenOn } from "../ports.ts";
import type { Stage } from "../stage.ts";
import { Outlet } from "./outlet.ts";

export const FEED_FORMATS = ["nmea", "json"] as const;
export type FeedFormat = typeof FEED_FORMATS[number];

const MOST_READERS = 64;
const TOKEN_WITHIN_MS = 10_000;
const MOST_TOKEN_CHARACTERS = 1024;

export interface Feed extends AsyncDisposable {
  format: FeedFormat;
  /** HOST:PORT, or words. */
  name: string;
  outlets: Set<Outlet>;
}

export function feedTo(format: FeedFormat, name: string, write: (text: string) => Promise<void>): Feed {
  const outlet = new Outlet(write);
  return { format, name, outlets: new Set([outlet]), [Symbol.asyncDispose]: () => outlet.flush() };
}

/** The token is the reader's first line. */
function admitWithToken(socket: Socket, token: string, admit: () => void): void {
  let said = "";
  const timer = setTimeout(() => socket.destroy(), TOKEN_WITHIN_MS);
  socket.on("close", () => clearTimeout(timer)).on("data", function listen(bytes: Uint8Array): void {
    said += String(bytes);
    if (!said.includes("\n") && said.length < MOST_TOKEN_CHARACTERS) return;
    socket.off("data", listen);
    if (!isSecret(said.split("\n")[0].trim(), token)) {
      return void socket.end("wrong or missing token: send TIGHTROPE_TOKEN as the first line\n");
    }
    clearTimeout(timer);
    admit();
  });
}

/** Plain readers such as gpsd know no token, so it is asked for only along with TLS. */
export async function feedOnPort(format: FeedFormat, address: string, guard: Guard): Promise<Feed> {
  const { tls, token } = guard;
  const [outlets, sockets] = [new Set<Outlet>(), new Set<Socket>()];
  function accept(socket: Socket): void {
    const outlet = new Outlet((text) =>
      new Promise((resolve, reject) => socket.write(text, (error) => error ? reject(error) : resolve()))
    );
    sockets.add(socket);
    socket.on("error", () => socket.destroy()).on("close", () => {
      outlets.delete(outlet);
      sockets.delete(socket);
    });
    if (tls && token) admitWithToken(socket, token, () => outlets.add(outlet));
    else outlets.add(outlet);
    // gpsd sends probes, which need no answer.
    socket.setNoDelay().resume();
  }
  const server = tls
    ? createTlsServer({ cert: tls.certificates, key: tls.key }, accept)
    : createServer(accept);
  server.maxConnections = MOST_READERS;
  return {
    format,
    name: await listenOn(server, address, "--emit", guard),
    outlets,
    async [Symbol.asyncDispose](): Promise<void> {
      server.close();
      await Promise.all([...outlets].map((outlet) => outlet.flush()));
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** A stage, so that its warning of a slow reader goes into the run's events. */
export function feeding({ format, name, outlets }: Feed, leap?: BroadcastLeap): Stage {
  return async (source) => {
    // The geoid is slow to load, and only NMEA needs it.
    const nmea = format === "nmea" ? await import("../../../datasets/nmea/write.ts") : undefined;
    return {
      source,
      review({ solution, channels, navigation, events, inputS }): void {
        leap = navigation?.utc ?? leap;
        if (!solution || !outlets.size) return;
        const text = nmea?.nmeaSentences({ ...lessNewLeaps(solution, leap), hdop: usedDilution(channels) }) ??
          `${solutionJson(solution)}\n`;
        for (const outlet of outlets) {
          const before = outlet.dropped;
          outlet.send(text);
          if (before || !outlet.dropped) continue;
          const message = `A reader of ${name} does not keep up, and loses its oldest positions.`;
          events.push(Event.create({ inputS, kind: "reader-slow", message, warning: true }));
        }
      },
    };
  };
}
