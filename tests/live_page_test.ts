/** The live page in a real browser, and who may reach the live ports. All the data is simulated. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import process from "node:process";
import { connect as connectTls } from "node:tls";
import { browserTest, inBrowser, pixelsOf } from "./browser.ts";
import { certify } from "./certificates.ts";
import { assertAtLeast, assertAtMost } from "./near.ts";
import { eventually } from "./processes.ts";
import { between, mockServer, rigOf, startedTightrope } from "./rig.ts";
import { connect as openSession } from "./sessions.ts";
import { shortDrive } from "./short_drive.ts";

const TOKEN = crypto.randomUUID();

/** What comes back, so far. */
function exchange(socket, text) {
  const heard = { text: "", isOver: false };
  socket.on("data", (bytes) => heard.text += bytes).on("error", () => {}).on(
    "close",
    () => heard.isOver = true,
  ).write(text);
  return heard;
}

browserTest("run --view follows a run as it goes, and with TLS its ports want the token", async (dir) => {
  const { ubx, csv } = rigOf(60);
  const { cert, flags } = await certify(dir, "localhost");
  using receiver = await mockServer((socket) => socket.write(between(ubx, 0, 20)));
  await using run = startedTightrope(
    [
      "run",
      receiver.url,
      "--sensors",
      csv,
      "--view",
      "--emit",
      "json@0",
      ...flags,
      "--outage",
      "35:45",
      "--no-archive",
      "--out",
      dir,
    ],
    { env: { ...process.env, TIGHTROPE_TOKEN: TOKEN } },
  );
  const [, feedPort] = await run.says(/json on 127.0.0.1:(\d+)/);
  const [origin, viewPort] = await run.says(/https:\/\/127.0.0.1:(\d+)/);
  const secure = (port, text) =>
    exchange(
      connectTls({
        host: "127.0.0.1",
        port: Number(port),
        servername: "localhost",
        ca: readFileSync(cert, "utf8"),
      }),
      text,
    );
  const [reader, stranger] = [secure(feedPort, `${TOKEN}\n`), secure(feedPort, "a guess\n")];
  const browsing = secure(viewPort, "GET /data HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");

  await inBrowser(`${origin}/#token=${TOKEN}`, async (page) => {
    const shows = (pattern) => page.locator("body", { hasText: pattern }).waitFor();
    const trackPixels = async () =>
      (await pixelsOf(page.locator("canvas.map"), [0x14, 0x66, 0xd8], 60)).length;
    await shows(/Input19\.\d s/);
    await shows(/yaw rate/);
    await shows(/G\d\d/);
    await shows(/first-fix/);
    assertAtLeast(await trackPixels(), 100);
    await page.getByRole("searchbox").fill("stream");
    receiver.sockets.at(-1).end(between(ubx, 20, 30));
    await eventually(
      "it connected again",
      () => receiver.sockets.at(-1).writable && receiver.sockets.length > 1,
    );
    receiver.sockets.at(-1).write(between(ubx, 30, 59));
    await shows(/Input58\.\d s/);
    await shows(/dead reckoning/);
    const kinds = await page.locator(".events td:nth-child(2)").allTextContents();
    assert.ok(
      kinds.includes("stream-dropped") && kinds.every((kind) => kind.startsWith("stream-")),
      kinds.join(),
    );
    process.kill(run.child.pid, "SIGINT");
    await shows(/The run has ended/);
    await page.close();
  }, { origin, ignoreHTTPSErrors: true });
  await run.endsWith(130);
  await eventually("the ports closed", () => reader.isOver && stranger.isOver && browsing.isOver);
  assert.match(reader.text, /"lat_deg":/);
  assert.match(stranger.text, /^wrong or missing token[^\n]*\n$/);
  assert.match(browsing.text, /^HTTP\/1.1 401/);
});

browserTest("serve --view draws a session's buildings, and those that it adds later", async () => {
  await using server = startedTightrope(["serve", "--listen", "127.0.0.1:0", "--view"]);
  const [origin] = await server.says(/http:\/\/127.0.0.1:\d+/);
  const [, address] = await server.says(/listening on (\S+)/, "stdout");
  const block = (northM) => ({
    heightM: 8,
    cornersM: [[15, 0], [35, 0], [35, 20], [15, 20]].map(([east, north]) => ({
      east,
      north: northM + north,
    })),
  });
  await inBrowser(origin, async (page) => {
    const session = openSession(address);
    await session.send({ open: { surroundings: { scenario: "open-sky", set: ["output=observations"] } } });
    const shown = [];
    page.on("response", async (response) => {
      const { buildings } = await response.json().catch(() => ({}));
      if (buildings) shown.push(buildings);
    });
    for (const [fromS, count] of [[0, 1], [3, 2]]) {
      await session.send({ buildings: [block(12 * fromS)] });
      for (let step = 10 * fromS; step < 10 * fromS + 30; step++) {
        await session.send({ localPose: { timeS: step / 10, positionM: { north: 1.2 * step } } }, 1);
      }
      await eventually(`the page had ${count} buildings`, () => shown.at(-1)?.length === count);
    }
    await page.getByText("buildings", { exact: true }).waitFor();
    await session.close();
    // The map's origin is the first fix, which is within metres of the session's.
    const [[[eastM, northM]]] = shown.at(-1).slice(1);
    assertAtMost(Math.hypot(eastM - 15, northM - 36), 8);
  }, { origin });
  process.kill(server.child.pid, "SIGINT");
  await server.endsWith(0);
});

browserTest("serve --view shows a session's correlator grid, which its client is not sent", async () => {
  const { settings, requests } = await shortDrive();
  await using server = startedTightrope(["serve", "--listen", "127.0.0.1:0", "--view"]);
  const [origin, port] = await server.says(/http:\/\/127.0.0.1:(\d+)/);
  const [, address] = await server.says(/listening on (\S+)/, "stdout");
  const misnamed = exchange(
    connect(Number(port), "127.0.0.1"),
    "GET /data HTTP/1.1\r\nHost: other.invalid\r\nConnection: close\r\n\r\n",
  );
  await inBrowser(origin, async (page) => {
    await page.getByText("Waiting for a run.").waitFor();
    const session = openSession(address);
    await session.send({ open: { settings } });
    for (const request of requests.slice(0, 40)) await session.send(request, 1);
    const picture = () => page.locator(".grids canvas").first().evaluate((canvas) => canvas.toDataURL());
    await page.locator(".slider output", { hasText: /^3\./ }).waitFor();
    const before = await picture();
    for (const request of requests.slice(40, 60)) await session.send(request, 1);
    await session.close();
    await page.getByText("The run has ended.").waitFor();
    assert.notEqual(await picture(), before);
    assertAtLeast(await page.locator(".tiles button").count(), 6);
    assert.ok(session.results().every(({ grids }) => !grids.length));
  }, { origin });
  assert.match(misnamed.text, /^HTTP\/1.1 403/);
  process.kill(server.child.pid, "SIGINT");
  await server.endsWith(0);
});
