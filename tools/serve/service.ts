/** The public service: it admits sessions and joining channel processes, and turns their ends into statuses. */
import {
  logVerbosity,
  Metadata,
  type sendUnaryData,
  type ServerDuplexStream,
  type ServerUnaryCall,
  setLogVerbosity,
  status,
} from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { ReflectionService } from "@grpc/reflection";
import { HealthImplementation, protoPath as HEALTH_PROTO } from "grpc-health-check";
import { InputError } from "../../proto/errors.ts";
import { collectAllGarbage } from "../../proto/garbage.ts";
import { KernelServiceService } from "../../proto/gen/tightrope/v1/processes.ts";
import {
  ReceiverServiceService,
  type SessionRequest,
  type SessionResponse,
} from "../../proto/gen/tightrope/v1/receiver.ts";
import type { FixSnapshotsRequest, FixSnapshotsResponse } from "../../proto/gen/tightrope/v1/snapshot.ts";
import { PROTO_FOLDER, Refusal } from "../../proto/rpc.ts";
import { checkDenoVersion } from "../../kernel/launch.ts";
import { type Access, createServer, listen } from "./listener.ts";
import type { AttachStream } from "../../kernel/supervised.ts";

const SERVICE = "tightrope.v1.ReceiverService";
/** How long the last statuses get to leave before the connections are cut. */
const FAREWELL_MS = 500;

export interface SessionCall {
  name: string;
  stream: ServerDuplexStream<SessionRequest, SessionResponse>;
  /** Aborts when the client goes or the server stops. */
  signal: AbortSignal;
  takeJoined(most: number): AttachStream[];
}

type SnapshotCall = ServerUnaryCall<FixSnapshotsRequest, FixSnapshotsResponse>;

export interface ServiceOptions extends Access {
  maxSessions: number;
  /** Gives a few words for the log. */
  runSession(call: SessionCall): Promise<string>;
  log(line: string): void;
}

export interface Service {
  address: string;
  /** Resolves when every session's processes are gone. */
  stop(): Promise<void>;
}

function refusalOf(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  const code = error instanceof InputError ? status.INVALID_ARGUMENT : status.INTERNAL;
  return new Refusal(code, error instanceof Error ? error.message : String(error));
}

/** A stack trace is for the log. The status travels in a header, which clients limit to a few kB. */
function statusOf({ code, message }: Refusal): { code: status; details: string } {
  return { code, details: message.replace(/\n\s+at .*/g, "").slice(0, 1000).toWellFormed() };
}

export async function startService(options: ServiceOptions): Promise<Service> {
  checkDenoVersion();
  setLogVerbosity(logVerbosity.NONE);
  const { maxSessions, runSession, log } = options;
  const sessions = new Map<AbortController, Promise<void>>();
  const waiting = new Set<AttachStream>();
  const farewell = new Refusal(status.UNAVAILABLE, "the server is stopping");
  let stopping = false;

  function takeJoined(most: number): AttachStream[] {
    return [...waiting].slice(0, most).filter((stream) => waiting.delete(stream));
  }

  async function attend(stream: SessionCall["stream"], ending: AbortController): Promise<void> {
    // Left at 16, the stream would hold as many of the largest requests for a client that ignores its credits.
    Object.assign((stream as unknown as { _readableState: object })._readableState, { highWaterMark: 1 });
    const name = `${new Date().toISOString().replace(/\W|\d{3}Z/g, "")}-${crypto.randomUUID().slice(0, 8)}`;
    stream.on("cancelled", () => ending.abort(new Refusal(status.CANCELLED, "the client has gone")));
    log(`session ${name} opened by ${stream.getPeer()}`);
    try {
      log(`session ${name} ended: ${await runSession({ name, stream, signal: ending.signal, takeJoined })}`);
      stream.end();
    } catch (error) {
      const refusal = refusalOf(error);
      log(`session ${name} ended with ${status[refusal.code]}: ${refusal.message}`);
      stream.emit("error", statusOf(refusal));
    }
    sessions.delete(ending);
    // V8 would keep tens of MB of spent samples. With no session running, the pause holds up nobody.
    if (sessions.size === 0) collectAllGarbage();
  }

  async function fixAll(
    call: SnapshotCall,
    answer: sendUnaryData<FixSnapshotsResponse>,
    ending: AbortController,
  ): Promise<void> {
    call.on("cancelled", () => ending.abort(new Refusal(status.CANCELLED, "the client has gone")));
    try {
      const response = await (await import("./snapshots.ts")).fixSnapshots(call.request, ending.signal);
      const fixes = response.outcomes.filter(({ solution }) => solution).length;
      log(`${fixes} of ${response.outcomes.length} snapshots fixed for ${call.getPeer()}`);
      answer(null, response);
    } catch (error) {
      const refusal = refusalOf(error);
      log(`snapshots of ${call.getPeer()} ended with ${status[refusal.code]}: ${refusal.message}`);
      answer(statusOf(refusal));
    }
    sessions.delete(ending);
  }

  /** Gives the refusal, if there is no room for the work. */
  function admit(work: (ending: AbortController) => Promise<void>): Refusal | undefined {
    if (stopping) return farewell;
    if (sessions.size >= maxSessions) {
      const full = `all ${maxSessions} sessions are in use: try again later, or raise --max-sessions`;
      return new Refusal(status.RESOURCE_EXHAUSTED, full);
    }
    const ending = new AbortController();
    sessions.set(ending, work(ending));
    return undefined;
  }

  const server = createServer(options);
  server.addService(ReceiverServiceService, {
    session(stream: SessionCall["stream"]): void {
      const refusal = admit((ending) => attend(stream, ending));
      if (refusal) stream.emit("error", refusal);
    },
    fixSnapshots(call: SnapshotCall, answer: sendUnaryData<FixSnapshotsResponse>): void {
      const refusal = admit((ending) => fixAll(call, answer, ending));
      if (refusal) answer(statusOf(refusal));
    },
  });
  server.addService(KernelServiceService, {
    attach(stream: AttachStream): void {
      waiting.add(stream.on("cancelled", () => waiting.delete(stream)));
      stream.sendMetadata(new Metadata());
      log(`a channel process joined from ${stream.getPeer()}`);
    },
  });
  const health = new HealthImplementation({ "": "SERVING", [SERVICE]: "SERVING" });
  health.addToServer(server);
  const contracts = loadSync(["tightrope/v1/receiver.proto", HEALTH_PROTO], {
    includeDirs: [PROTO_FOLDER],
    keepCase: true,
  });
  new ReflectionService(contracts).addToServer(server);

  return {
    address: await listen(server, options),
    async stop(): Promise<void> {
      stopping = true;
      for (const name of ["", SERVICE]) health.setStatus(name, "NOT_SERVING");
      for (const ending of sessions.keys()) ending.abort(farewell);
      for (const stream of waiting) stream.emit("error", farewell);
      await Promise.all(sessions.values());
      const timer = setTimeout(() => server.forceShutdown(), FAREWELL_MS);
      await new Promise((done) => server.tryShutdown(done));
      clearTimeout(timer);
    },
  };
}
