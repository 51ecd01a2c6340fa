/** The gRPC plumbing that every process shares. */
import { Buffer } from "node:buffer";
import { isIP } from "node:net";
import { checkServerIdentity } from "node:tls";
import { fileURLToPath } from "node:url";
import {
  type ChannelOptions,
  Client,
  type ClientDuplexStream,
  credentials,
  Metadata,
  type MethodDefinition,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  status,
} from "@grpc/grpc-js";
import { hostOf, isSecret } from "./access.ts";

/** It holds tightrope/v1/*.proto. */
export const PROTO_FOLDER = fileURLToPath(new URL(".", import.meta.url));

/** Ends a call with this status. */
export class Refusal extends Error {
  constructor(readonly code: status, message: string) {
    super(message);
  }
}

/** Where a process calls, and how it proves itself. */
export interface Identity {
  address: string;
  name: string;
  secret: string;
  /** Call over TLS, trusting these certificates; empty trusts the system's. */
  trustedPem?: string;
}

const NAME_HEADER = "tightrope-process";

const BETWEEN_PROCESSES: ChannelOptions = {
  "grpc.enable_channelz": 0,
  // Retries would keep a copy of what a stream has sent.
  "grpc.enable_retries": 0,
  "grpc.enable_http_proxy": 0,
  // A restarted peer has its old address, and must not inherit the old connection's back-off.
  "grpc.use_local_subchannel_pool": 1,
  "grpc.max_receive_message_length": -1,
  // Room for an epoch's samples, which a joined process gets inline.
  "grpc-node.flow_control_window": 2 ** 20,
};

function clientOverTls(address: string, trustedPem: string): Client {
  const host = hostOf(address).replace(/[[\]]/g, "");
  const security = credentials.createSsl(trustedPem ? Buffer.from(trustedPem) : null, null, null, {
    checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate),
  });
  // grpc-js sends the host as TLS's server name, where Deno refuses a number. The certificate must still have it.
  const serverName = isIP(host) ? { "grpc.ssl_target_name_override": "tightrope.invalid" } : {};
  return new Client(address, security, { ...BETWEEN_PROCESSES, ...serverName });
}

/** Opens a stream on a connection of its own, which closes with it. */
export function dial<Sent, Received>(
  method: MethodDefinition<Sent, Received>,
  { address, name, secret, trustedPem }: Identity,
): ClientDuplexStream<Sent, Received> {
  const client = trustedPem === undefined
    ? new Client(address, credentials.createInsecure(), BETWEEN_PROCESSES)
    : clientOverTls(address, trustedPem);
  const headers = new Metadata();
  headers.set("authorization", `Bearer ${secret}`);
  headers.set(NAME_HEADER, name);
  return client.makeBidiStreamRequest(
    method.path,
    method.requestSerialize,
    method.responseDeserialize,
    headers,
  )
    .on("error", () => {}) // "status" follows, and tells the same.
    .on("status", () => client.close());
}

export function presentsSecret(headers: Metadata, secret: string): boolean {
  return isSecret(String(headers.get("authorization")[0]), `Bearer ${secret}`);
}

/** Binds, and gives the address with any port 0 filled in. */
export function bind(
  server: Server,
  address: string,
  security = ServerCredentials.createInsecure(),
): Promise<string> {
  return new Promise((resolve, reject) =>
    server.bindAsync(
      address,
      security,
      (error, port) => error ? reject(error) : resolve(address.replace(/:0$/, `:${port}`)),
    )
  );
}

/** Serves one method to the processes that know the run's secret. */
export async function serveProcesses<Received, Sent>(
  method: MethodDefinition<Received, Sent>,
  address: string,
  secret: string,
  accept: (name: string, stream: ServerDuplexStream<Received, Sent>) => void,
): Promise<{ address: string; close(): void }> {
  const server = new Server(BETWEEN_PROCESSES);
  server.addService({ method }, {
    method(stream: ServerDuplexStream<Received, Sent>): void {
      if (presentsSecret(stream.metadata, secret)) {
        accept(String(stream.metadata.get(NAME_HEADER)[0]), stream);
      } else stream.emit("error", { code: status.UNAUTHENTICATED, details: "not a process of this run" });
    },
  });
  return {
    address: await bind(server, address),
    close(): void {
      server.forceShutdown();
      // Deno never frees a closed HTTP/2 connection. It holds its server, and would hold the whole run through `accept`.
      server.unregister(method.path);
    },
  };
}
