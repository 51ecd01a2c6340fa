/** Who may reach `tightrope serve`. Addresses other than loopback exist only in a namespace of the test's own. */
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { credentials, status } from "@grpc/grpc-js";
import { KernelServiceService } from "../proto/gen/tightrope/v1/processes.ts";
import { dial } from "../proto/rpc.ts";
import { programFor } from "../tools/cli/program.ts";
import { selfCommand } from "../tools/pipeline/self_command.ts";
import { startCommand, startServer } from "../tools/serve/client.ts";
import { certify } from "./certificates.ts";
import { inScratch, runProgram, tightrope } from "./cli.ts";
import { hasProgram, testNeeding } from "./outside_data.ts";
import { converse, direct, EXAMPLES, hasPython } from "./sessions.ts";
import { shortDrive } from "./short_drive.ts";

const SECRETS = { TIGHTROPE_TOKEN: crypto.randomUUID(), TIGHTROPE_JOIN_SECRET: crypto.randomUUID() };
const HOST = "192.0.2.1";
const ISOLATED = [
  "unshare",
  "-rn",
  "sh",
  "-c",
  `ip link set lo up && ip addr add ${HOST} dev lo && exec "$@"`,
  "sh",
];

const run = ([program, ...args], env = {}) => runProgram(program, args, { env });
const canIsolate = hasProgram("unshare") && (await run([...ISOLATED, "true"])).status === 0;

Deno.test("the server listens on loopback unless told otherwise", async () => {
  const serve = (await programFor(["serve"])).commands.find((command) => command.name() === "serve");
  assert.equal(serve.opts().listen, "127.0.0.1:50051");
});

Deno.test("a client cannot pose as a channel process, with or without the clients' token", async () => {
  const token = SECRETS.TIGHTROPE_TOKEN;
  for (const env of [{}, { TIGHTROPE_TOKEN: token }]) {
    await using server = await startServer([], env);
    const stream = dial(KernelServiceService.attach, {
      address: server.address,
      name: "fusion",
      secret: token,
    });
    assert.equal((await once(stream.resume(), "error"))[0].code, status.UNAUTHENTICATED);
  }
});

Deno.test("a taken port, a malformed address, a wrong secret and an absent server are each explained", async () => {
  let address;
  const fails = async (args, status, message, env = {}) => {
    const outcome = await tightrope(args, { env });
    assert.match(outcome.stderr, message);
    assert.equal(outcome.status, status);
  };
  {
    await using server = await startServer();
    address = server.address;
    await fails(["serve", "--listen", address], 2, /^error: cannot listen on .* the port is in use/);
    await fails(["channel", "--join", address], 2, /refused this process/, SECRETS);
  }
  await fails(["serve", "--listen", "50051"], 2, /expected HOST:PORT/);
  await fails(["channel", "--join", address], 2, /you have no server on/);
  await fails(["channel", "--join", address], 1, /no server answers/, SECRETS);
});

testNeeding(
  "openssl",
  hasProgram("openssl"),
  "with TLS and a token, only a client with both is served",
  () =>
    inScratch(async (dir) => {
      const { cert, flags } = await certify(dir, "localhost");
      await using server = await startServer(flags, SECRETS);
      const address = server.address.replace("127.0.0.1", "localhost");
      const security = credentials.createSsl(readFileSync(cert));
      const token = SECRETS.TIGHTROPE_TOKEN;
      await converse(address, {}, [], { security, token });
      for (const token of [undefined, SECRETS.TIGHTROPE_JOIN_SECRET]) {
        await assert.rejects(converse(address, {}, [], { security, token }), {
          code: status.UNAUTHENTICATED,
        });
      }
      await assert.rejects(converse(address, {}, [], { token }), { code: status.UNAVAILABLE });
      // The certificate names the host, and not its number.
      const byNumber = await tightrope(["channel", "--join", server.address, "--tls-ca", cert], {
        env: SECRETS,
      });
      assert.match(byNumber.stderr, /it must name that host/);
    }),
);

testNeeding(
  "network namespaces, openssl and python3 with grpcio-tools",
  canIsolate && hasProgram("openssl") && await hasPython("grpc_tools"),
  "off loopback the server needs TLS and a token, and then serves a client and a joined process",
  () =>
    inScratch(async (dir) => {
      const { cert, flags } = await certify(dir, HOST);
      const listen = ["--listen", `${HOST}:0`];
      for (
        const [args, env] of [[listen, SECRETS], [[...listen, ...flags], {}], [["--listen", "0.0.0.0:0"], {}]]
      ) {
        const { status, stderr } = await run([...ISOLATED, ...selfCommand(["serve", ...args])], env);
        assert.match(stderr, /needs TLS and a token/);
        assert.equal(status, 2);
      }

      await using server = await startServer([...listen, ...flags], SECRETS, ISOLATED);
      const beside = ["nsenter", "-U", "-n", "--preserve-credentials", "-t", String(server.process.pid)];
      await using _ = startCommand(["channel", "--join", server.address, "--tls-ca", cert], SECRETS, beside);
      await server.line(/channel process joined from 192/);
      const samples = join(dir, "samples.bin");
      for (const request of (await shortDrive()).requests.slice(0, 10)) {
        Deno.writeFileSync(samples, request.samples, { append: true });
      }
      const client = ["python3", join(EXAMPLES, "stream_drive.py"), samples, "--format=ci1", "--rate=2.6e6"];
      const { status, stderr } = await run(
        [...beside, ...client, "--server", server.address, "--tls-ca", cert],
        { ...SECRETS, ...direct(server.address) },
      );
      assert.equal(status, 0, stderr);
      assert.match((await server.line(/ended.*/))[0], /10 epochs.* 0 restarts/);
      // The session took the process, so a fresh one offers itself.
      await server.line(/channel process joined/);
    }),
);
