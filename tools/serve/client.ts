/** A server of one's own and a client for it, for the benchmark and the tests. */
import { Buffer } from "node:buffer";
import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import {
  type ChannelCredentials,
  Client,
  type ClientDuplexStream,
  credentials,
  Metadata,
} from "@grpc/grpc-js";
import { deadline } from "@std/async/deadline";
import { freeSpentBuffers } from "../../proto/garbage.ts";
import {
  ReceiverServiceService,
  SessionRequest,
  type SessionResponse,
} from "../../proto/gen/tightrope/v1/receiver.ts";
import { selfCommand } from "../pipeline/self_command.ts";

const PATIENCE_MS = 120_000;

export type Request = Parameters<typeof SessionRequest.create>[0];

export interface StartedCommand extends AsyncDisposable {
  process: Deno.ChildProcess;
  /** Waits for the next line of its output that matches. */
  line(pattern: RegExp): Promise<RegExpExecArray>;
}

/** Disposing of it stops it, as Ctrl-C would. `wrapper` is a command that is to run it. */
export function startCommand(args: string[], env = {}, wrapper: string[] = []): StartedCommand {
  const [program, ...rest] = [...wrapper, ...selfCommand(args)];
  const process = new Deno.Command(program, { args: rest, env, stdin: "null", stdout: "piped" }).spawn();
  const lines = createInterface(Readable.from(process.stdout))[Symbol.asyncIterator]();
  let running = true;
  const exited = process.status.then(() => running = false);
  async function matching(pattern: RegExp): Promise<RegExpExecArray> {
    for (let next = await lines.next(); !next.done; next = await lines.next()) {
      const match = pattern.exec(next.value);
      if (match) return match;
    }
    await exited;
    throw new Error(`tightrope ${args[0]} ended without printing ${pattern}`);
  }
  return {
    process,
    async line(pattern: RegExp): Promise<RegExpExecArray> {
      try {
        return await deadline(matching(pattern), PATIENCE_MS);
      } catch (error) {
        if (running) process.kill("SIGKILL");
        throw error;
      }
    },
    async [Symbol.asyncDispose](): Promise<void> {
      if (running) process.kill("SIGINT");
      while (!(await lines.next()).done);
      await exited;
    },
  };
}

export async function startServer(
  args: string[] = [],
  env = {},
  wrapper: string[] = [],
): Promise<StartedCommand & { address: string }> {
  const server = startCommand(["serve", "--listen", "127.0.0.1:0", ...args], env, wrapper);
  return { ...server, address: (await server.line(/^listening on (.+)/))[1] };
}

/** The generated one makes a second copy of the samples. */
function serialise(request: SessionRequest): Buffer {
  const { buffer, byteOffset, length } = SessionRequest.encode(request).finish();
  return Buffer.from(buffer, byteOffset, length);
}

export class SessionClient {
  readonly stream: ClientDuplexStream<SessionRequest, SessionResponse>;
  /** Settles when the session has ended and every response has been heard. */
  readonly ended: Promise<void>;
  #sent = 0;
  #latest?: SessionResponse;
  #onResponse?: () => void;

  constructor(
    address: string,
    hear: (response: SessionResponse) => void,
    { security = credentials.createInsecure(), token }: { security?: ChannelCredentials; token?: string } =
      {},
  ) {
    const client = new Client(address, security, {
      "grpc.use_local_subchannel_pool": 1,
      "grpc.enable_http_proxy": 0,
      "grpc.enable_retries": 0,
    });
    const headers = new Metadata();
    if (token) headers.set("authorization", `Bearer ${token}`);
    const { path, responseDeserialize } = ReceiverServiceService.session;
    this.stream = client.makeBidiStreamRequest(path, serialise, responseDeserialize, headers);
    this.stream.on("status", () => client.close()).on("data", (response: SessionResponse) => {
      hear(this.#latest = response);
      this.#onResponse?.();
    });
    this.ended = new Promise((resolve, reject) => this.stream.on("error", reject).on("end", resolve));
    // The next call tells of a failure.
    this.ended.catch(() => {});
  }

  /** Resolves when fewer than `credits` requests are unanswered: 1 is lock-step. */
  async send(request: Request, credits = 1): Promise<void> {
    if (request?.samples) freeSpentBuffers();
    this.stream.write(SessionRequest.create({ receipt: this.#latest?.receipt, ...request }));
    this.#sent++;
    while (this.#sent - (this.#latest?.answered ?? 0) >= credits) {
      await Promise.race([this.ended, new Promise<void>((resolve) => this.#onResponse = resolve)]);
    }
  }

  close(): Promise<void> {
    this.stream.end();
    return this.ended;
  }
}
