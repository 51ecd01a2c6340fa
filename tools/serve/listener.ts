/** The public port: where it may be, who may call, and what grpc-js has no option for. */
import { Buffer } from "node:buffer";
import type { Http2Server, ServerOptions } from "node:http2";
import {
  Server,
  ServerCredentials,
  ServerInterceptingCall,
  type ServerInterceptor,
  status,
} from "@grpc/grpc-js";
import { bind, presentsSecret } from "../../proto/rpc.ts";
import { cannotListen, checkGuard, type Guard } from "../pipeline/ports.ts";

const MAX_MESSAGE_BYTES = 4 * 2 ** 20;
/** With HTTP/2's default of 16 kB frames, Deno takes in samples several times more slowly. */
const FRAME_BYTES = 2 ** 20;
/** Deno keeps a stream's unread output until the stream is reset. */
const LAST_READ_MS = 30_000;

export interface Access extends Guard {
  /** HOST:PORT. Port 0 takes a free one. */
  listen: string;
  /** What a channel process must present to join. A client's token does not stand in for it. */
  joinSecret: string;
}

interface ServerInternals {
  commonServerOptions: ServerOptions;
  http2Servers: Map<Http2Server, unknown>;
}

function gate({ token, joinSecret }: Access): ServerInterceptor {
  return ({ path }, call) => {
    const joining = path.startsWith("/tightrope.v1.KernelService/");
    const secret = joining ? joinSecret : path.startsWith("/grpc.health.") ? undefined : token;
    const details = joining
      ? "wrong join secret: set TIGHTROPE_JOIN_SECRET to the server's"
      : 'wrong or missing token: send the header "authorization: Bearer TOKEN"';
    return new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata(headers, admit): void {
            if (secret === undefined || presentsSecret(headers, secret)) admit(headers);
            else call.sendStatus({ code: status.UNAUTHENTICATED, details });
          },
        }),
    });
  };
}

export function createServer(access: Access): Server {
  checkGuard(access.listen, access);
  const server = new Server({
    "grpc.enable_channelz": 0,
    "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
    "grpc.max_concurrent_streams": 100,
    // Notices a host that has vanished without closing its connection.
    "grpc.keepalive_time_ms": 60_000,
    "grpc.keepalive_timeout_ms": 60_000,
    interceptors: [gate(access)],
  });
  const { settings } = (server as unknown as ServerInternals).commonServerOptions;
  Object.assign(settings!, { maxFrameSize: FRAME_BYTES, initialWindowSize: FRAME_BYTES });
  return server;
}

/** Gives the address, with any port 0 filled in. */
export async function listen(server: Server, { listen, tls }: Access): Promise<string> {
  // Given no roots, grpc-js may load a whole bundle of them, which Deno would send as part of the chain.
  const security = tls &&
    ServerCredentials.createSsl(Buffer.alloc(0), [{ cert_chain: tls.certificates, private_key: tls.key }]);
  const address = await bind(server, listen, security).catch((error) => {
    throw cannotListen(listen, "--listen", error);
  });
  for (const http2 of (server as unknown as ServerInternals).http2Servers.keys()) {
    http2.on("session", (connection) => connection.setLocalWindowSize(FRAME_BYTES));
    http2.on("stream", (stream) =>
      stream.once("prefinish", () => {
        if (stream.destroyed) return;
        const timer = setTimeout(() => stream.destroy(), LAST_READ_MS);
        Deno.unrefTimer(timer);
        stream.once("close", () => clearTimeout(timer));
      }));
  }
  return address;
}
