/** An NTRIP caster on loopback, of either version. */
import { Buffer } from "node:buffer";
import { mockServer } from "./rig.ts";

export const LOGIN = { user: "car@example.org", password: "p@ss: w0rd/é" };
const TABLE = ["ROOF", "NET", "ASLEEP"].map((name) => `STR;${name};;RTCM 3.2;\r\n`).join("") +
  "ENDSOURCETABLE\r\n";

function chunk(bytes) {
  return Buffer.concat([Buffer.from(`${bytes.length.toString(16)};x=1\r\n`), bytes, Buffer.from("\r\n")]);
}

/** `serve` gets each client that is let in, and how many were before it. */
export function answering(version, serve) {
  let admitted = 0;
  return (socket) => {
    let heard = "";
    socket.on("data", function onData(bytes) {
      if (!(heard += bytes).includes("\r\n\r\n")) return;
      socket.off("data", onData).on("data", (more) => client.said += more);
      const client = {
        socket,
        said: "",
        send: (bytes) => socket.write(version === 2 ? chunk(bytes) : bytes),
      };
      const [, mountPoint, protocol] = /^GET \/(\S*) (\S+)/.exec(heard);
      // As RTKLIB's does.
      if (version === 1 && protocol !== "HTTP/1.0") return socket.end();
      if (
        !/^User-Agent: NTRIP /m.test(heard) || version === 2 && !/^Ntrip-Version: Ntrip\/2\.0\r/m.test(heard)
      ) {
        return socket.end("HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>");
      }
      if (!["ROOF", "NET"].includes(mountPoint)) {
        if (version === 1) return socket.end(`SOURCETABLE 200 OK\r\n\r\n${TABLE}`);
        return socket.end(
          mountPoint
            ? "HTTP/1.1 404 Not Found\r\n\r\n"
            : `HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n${TABLE}`,
        );
      }
      const given = Buffer.from(/^Authorization: Basic (\S+)/m.exec(heard)?.[1] ?? "", "base64").toString();
      if (mountPoint === "NET" && given !== `${LOGIN.user}:${LOGIN.password}`) {
        return socket.end(`HTTP/1.${version - 1} 401 ${given} is wrong\r\n\r\n`);
      }
      socket.write(
        version === 1
          ? "ICY 200 OK\r\n"
          : "HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n",
      );
      serve(client, admitted++);
    });
  };
}

/** ROOF is open to all, NET wants the login, and ASLEEP has no station. */
export function mockCaster(version, serve = () => {}) {
  return mockServer(answering(version, serve));
}
