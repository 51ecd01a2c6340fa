import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { mockCaster } from "../../tests/caster.ts";
import { assertRefused } from "../../tests/files.ts";
import { mockServer } from "../../tests/rig.ts";
import { casterAt, withoutPassword } from "./address.ts";
import { HttpAnswer } from "./http_answer.ts";
import { ByteStream } from "./stream.ts";

const DATA = Buffer.from(Array.from({ length: 700 }, (_, at) => at % 256));

async function firstBytes(address, count, rules = {}) {
  const all = { giveUpS: 60, signal: new AbortController().signal, notify() {}, ...rules };
  let found = Buffer.alloc(0);
  for await (const { bytes } of new ByteStream(address, "ntrip", all).chunks()) {
    if ((found = Buffer.concat([found, bytes])).length >= count) return found;
  }
}

for (const version of [1, 2]) {
  Deno.test(`a caster of version ${version} hears the position, and is connected again when it drops`, async () => {
    using caster = await mockCaster(version, (client, count) =>
      client.socket.once("data", () => {
        assert.equal(client.said, "$GPGGA\r\n");
        client.send(DATA);
        if (!count) client.socket.end();
      }));
    const kinds = [];
    const rules = {
      gga: () => "$GPGGA\r\n",
      notify: ({ kind }) => kind.includes("stall") || kinds.push(kind),
    };
    assert.deepEqual(
      await firstBytes(`ntrip://127.0.0.1:${caster.port}/ROOF`, 1400, rules),
      Buffer.concat([DATA, DATA]),
    );
    assert.deepEqual(kinds.slice(-2), ["stream-dropped", "stream-resumed"]);
  });

  Deno.test(`a caster of version ${version} that refuses says why, even with --follow`, async () => {
    using caster = await mockCaster(version);
    for (
      const [user, path, message] of [
        ["", "/ROOFF", /no mount point ROOFF\. Did you mean "?ROOF/],
        ["", "/ELSEWHERE", /It has ROOF, NET and ASLEEP\./],
        ["", "/ASLEEP", /lists ASLEEP, but its station is not sending/],
        ["", "", /add a mount point to the address\. It has ROOF/],
        ["", "/NET", /wants a login: give ntrip:\/\/USER@/],
        ["me@", "/NET", /NTRIP_PASSWORD/],
      ]
    ) {
      await assertRefused(
        () => firstBytes(`ntrip://${user}127.0.0.1:${caster.port}${path}`, 1, { follow: true }),
        message,
      );
    }
  });
}

Deno.test("a server that is no caster is named as such", async () => {
  for (const answer of ["HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n", DATA, "x".repeat(9000)]) {
    using server = await mockServer((socket) => socket.write(answer));
    await assertRefused(() => firstBytes(`ntrip://127.0.0.1:${server.port}/A`, 1), /is no NTRIP caster/);
  }
});

Deno.test("an answer in chunks gives the same body wherever its bytes are cut", async () => {
  const whole = Buffer.concat([
    "HTTP/1.1 200 OK\r\ntransfer-encoding: Chunked\r\n\r\n1F4\r\n",
    DATA.subarray(0, 500),
    "\r\nc8;name\r\n",
    DATA.subarray(500),
    "\r\n0\r\n\r\n",
  ].map((part) => Buffer.from(part)));
  const holds = fc.asyncProperty(
    fc.uniqueArray(fc.integer({ min: 1, max: whole.length - 1 }), { size: "medium" }),
    async (cuts) => {
      const pieces = [0, ...cuts.sort((a, b) => a - b)].map((from, at, all) =>
        whole.subarray(from, all[at + 1])
      );
      const answer = await HttpAnswer.from(ReadableStream.from(pieces));
      assert.deepEqual(Buffer.concat(await Array.fromAsync(answer.body())), DATA);
    },
  );
  await fc.assert(holds, { seed: 1 });
});

Deno.test("an address has its usual port, and a password in it is refused and not repeated", () => {
  assert.deepEqual(casterAt("ntrip://a@b.org@[::1]/X"), {
    host: "::1",
    port: 2101,
    tls: false,
    user: "a@b.org",
    mountPoint: "X",
  });
  assert.equal(casterAt("ntrips://localhost/X").port, 443);
  assert.equal(casterAt("ntrip://me@localhost:80/X").user, "me");
  for (
    const address of [
      "ntrip://me:secret@localhost/X",
      "http://a@b.org:sec/ret@localhost",
      "me:secret@localhost:2101/X",
    ]
  ) {
    assert.throws(
      () => withoutPassword(address),
      ({ message }) => /NTRIP_PASSWORD/.test(message) && !/sec/.test(message),
    );
  }
  assert.equal(withoutPassword("logs/12:00@roof.obs"), "logs/12:00@roof.obs");
});
