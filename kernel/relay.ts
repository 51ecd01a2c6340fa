import type { ClientDuplexStream } from "@grpc/grpc-js";
import {
  FusionServiceService,
  type TrackRequest,
  type TrackResponse,
} from "../proto/gen/tightrope/v1/processes.ts";
import { dial, type Identity } from "../proto/rpc.ts";
import { type AttachStream, type Connection, connectionOver } from "./supervised.ts";

/**
 * A channel process on another host. The kernel speaks to fusion in its name,
 * so that neither fusion's address nor the run's secret leaves this machine.
 */
export function relay(stream: AttachStream, identity: Identity): Connection {
  const remote = connectionOver(stream);
  let fusion: ClientDuplexStream<TrackRequest, TrackResponse> | undefined;
  const hangUp = (): void => fusion?.removeAllListeners("data").cancel();
  return {
    send(command, sent): void {
      if (command.$case !== "fusionAddress") return remote.send(command, sent);
      hangUp();
      fusion = dial(FusionServiceService.track, { ...identity, address: command.fusionAddress });
      fusion.on(
        "data",
        ({ steering }: TrackResponse) => steering && remote.send({ $case: "steering", steering }),
      );
    },
    listen(hear, lost): void {
      if (stream.cancelled) queueMicrotask(lost);
      remote.listen((notice) => notice.$case === "report" ? fusion?.write(notice) : hear(notice), lost);
    },
    close(): void {
      hangUp();
      remote.close();
    },
  };
}
