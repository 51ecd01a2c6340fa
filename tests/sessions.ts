/** Sessions for the tests of the service. */
import { join } from "node:path";
import { SessionClient } from "../tools/serve/client.ts";
import { runProgram } from "./cli.ts";

export const EXAMPLES = join(import.meta.dirname!, "../tools/examples");
export const CI8 = { samples: { name: "ci8", rateHz: 4e6 } };

export function connect(address, options = {}) {
  const responses = [];
  return Object.assign(new SessionClient(address, (response) => responses.push(response), options), {
    responses,
    results: () => responses.flatMap(({ result }) => result ?? []),
    kinds: () => responses.flatMap(({ events }) => events).map(({ kind }) => kind),
  });
}

/** A whole session, in lock-step unless given more credits. */
export async function converse(address, open, requests, { credits = 1, ...options } = {}) {
  const session = connect(address, options);
  await session.send({ open });
  for (const request of requests) await session.send(request, credits);
  await session.close();
  return session;
}

export function poseAt(timeS) {
  return {
    time: { week: 2370, towS: 302_400 + timeS },
    position: { latDeg: 52.5 + 1e-4 * timeS, lonDeg: 13.4, heightM: 75 },
  };
}

/** The clients must call the test's server itself, whatever proxy the machine has. */
export function direct(address) {
  return { no_grpc_proxy: address.split(":")[0], PYTHONDONTWRITEBYTECODE: "1" };
}

export async function hasPython(...modules) {
  const probe = `import importlib.util as u; exit(not all(map(u.find_spec, ${JSON.stringify(modules)})))`;
  return (await runProgram("python3", ["-c", probe]).catch(() => undefined))?.status === 0;
}
