/** Other hosts, played on loopback by `tightrope channel --join`. */
import { Metadata } from "@grpc/grpc-js";
import { abortable } from "@std/async/abortable";
import type { AttachStream } from "../../kernel/supervised.ts";
import { KernelServiceService } from "../../proto/gen/tightrope/v1/processes.ts";
import { serveProcesses } from "../../proto/rpc.ts";
import { startCommand } from "../serve/client.ts";
import { JOIN_SECRET } from "../serve/secrets.ts";

const PATIENCE_MS = 60_000;

/** Resolves when all have joined. They leave when `closing` is disposed of. */
export async function joinHosts(
  count: number,
  closing: AsyncDisposableStack,
  abort: AbortSignal,
): Promise<AttachStream[]> {
  if (count === 0) return [];
  const secret = crypto.randomUUID();
  const streams: AttachStream[] = [];
  const { promise: gathered, resolve } = Promise.withResolvers<AttachStream[]>();
  const server = await serveProcesses(KernelServiceService.attach, "127.0.0.1:0", secret, (_, stream) => {
    stream.sendMetadata(new Metadata());
    if (streams.push(stream) === count) resolve([...streams]);
  });
  closing.defer(() => server.close());
  for (let host = 0; host < count; host++) {
    closing.use(startCommand(["channel", "--join", server.address], { [JOIN_SECRET]: secret }));
  }
  return await abortable(gathered, AbortSignal.any([abort, AbortSignal.timeout(PATIENCE_MS)]));
}
