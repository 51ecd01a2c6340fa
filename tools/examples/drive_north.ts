/** Drives north at 11 m/s for 15 s, in lock-step with `tightrope serve`, and prints the positions. */
import { Client, credentials } from "@grpc/grpc-js";
import { ReceiverServiceService, SessionRequest } from "../../proto/gen/tightrope/v1/receiver.ts";
import type { SessionResponse } from "../../proto/gen/tightrope/v1/receiver.ts";

const client = new Client(Deno.args[0] ?? "127.0.0.1:50051", credentials.createInsecure());
const { path, requestSerialize, responseDeserialize } = ReceiverServiceService.session;
const session = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize);

const surroundings = { scenario: "open-sky", set: ["assistance.ephemeris=true"] };
session.write(SessionRequest.create({ open: { surroundings } }));
let sent = 1;

for await (const { answered, receipt, result } of session as AsyncIterable<SessionResponse>) {
  const found = result?.solution?.position;
  if (found) console.log(result.inputS.toFixed(1), found.latDeg.toFixed(7), found.lonDeg.toFixed(7));
  if (answered < sent || session.writableEnded) continue;

  const timeS = (sent - 1) / 10;
  const pose = {
    time: { week: 2370, towS: 302_400 + timeS },
    position: { latDeg: 52.5 + 1e-4 * timeS, lonDeg: 13.4, heightM: 75 },
  };
  if (timeS > 15) session.end();
  else session.write(SessionRequest.create({ receipt, pose }));
  sent++;
}
client.close();
