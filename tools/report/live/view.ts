/** Serves the live page. It asks for what is new when it is ready, so no browser can hold a run up. */
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { isLoopback, isSecret } from "../../../proto/access.ts";
import { type Guard, listenOn } from "../../pipeline/ports.ts";
import type { Stage } from "../../pipeline/stage.ts";
import { pageOf } from "../page.ts";
import { streetMapOf } from "../street_map.ts";
import { LiveRun, type RunAbout } from "./live_run.ts";

const MOST_ENDED_RUNS = 8;
const MOST_CONNECTIONS = 64;
/** An open page asks several times within this. */
const LAST_LOOK_MS = 1500;

export interface LiveView extends AsyncDisposable {
  url: string;
  /** Shows a run from now on. Put it after the stages that add events. */
  watch(about: RunAbout): Stage;
  /** Something that the user should see before the next result. */
  tell(message: string): void;
}

function answer(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, {
    "content-type": `${type}; charset=utf-8`,
    "cache-control": "no-store",
    "x-content-type-options": "nosniff",
  }).end(body);
}

export async function startView(address: string, guard: Guard, wish?: string | boolean): Promise<LiveView> {
  const { tls, token } = guard;
  const page = pageOf("live", { streetMap: streetMapOf(wish) });
  const runs = new Map<string, LiveRun>();
  let count = 0;
  let askedMs = -Infinity;

  function dataFor(query: URLSearchParams): object {
    const id = runs.has(query.get("run") ?? "") ? String(query.get("run")) : [...runs.keys()].at(-1) ?? "";
    const listed = [...runs].map(([id, { about }]) => ({ id, name: about.origin }));
    const run = runs.get(id);
    const map = `${id} ${run?.buildingsEdition}`;
    return { listed, id, map, ...run?.data(query.get("buildings") !== map) };
  }

  function serve({ url = "", headers, method }: IncomingMessage, response: ServerResponse): void {
    const [path, query] = url.split("?");
    // Another site could give its own name this host's address, and so read a page that asks for no token.
    if (!token && !isLoopback(String(headers.host).replace(/:\d+$/, ""))) {
      answer(
        response,
        403,
        "text/plain",
        "This page answers only to localhost, unless TIGHTROPE_TOKEN is set.",
      );
    } else if (method !== "GET" || path !== "/" && path !== "/data") {
      answer(response, 404, "text/plain", "There is no such page.");
    } else if (path === "/") answer(response, 200, "text/html", page);
    else if (token && !isSecret(headers.authorization ?? "", `Bearer ${token}`)) {
      answer(response, 401, "text/plain", "Wrong or missing token: add #token=TOKEN to the address.");
    } else {
      askedMs = performance.now();
      answer(response, 200, "application/json", JSON.stringify(dataFor(new URLSearchParams(query))));
    }
  }

  const server = tls
    ? createSecureServer({ cert: tls.certificates, key: tls.key }, serve)
    : createServer(serve);
  server.maxConnections = MOST_CONNECTIONS;
  return {
    url: `${tls ? "https" : "http"}://${await listenOn(server, address, "--view", guard)}/`,
    watch(about: RunAbout): Stage {
      const run = new LiveRun(about);
      runs.set(String(++count), run);
      const ended = [...runs].filter(([, { hasEnded }]) => hasEnded);
      for (const [id] of ended.slice(0, -MOST_ENDED_RUNS)) runs.delete(id);
      return (source) => run.staged(source);
    },
    tell: (message) => [...runs.values()].at(-1)?.tell(message),
    async [Symbol.asyncDispose](): Promise<void> {
      // A page that is open gets to see how the run ended.
      if (performance.now() - askedMs < LAST_LOOK_MS) {
        await new Promise((done) => setTimeout(done, LAST_LOOK_MS));
      }
      server.close();
      server.closeAllConnections();
    },
  };
}
