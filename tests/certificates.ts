/** Self-signed certificates for the tests' own servers. */
import { join } from "node:path";
import { runProgram, succeeds } from "./cli.ts";

export async function certify(dir, host, names = host === "localhost" ? "DNS" : "IP") {
  const [cert, key] = [join(dir, `${host}.pem`), join(dir, `${host}.key`)];
  const request = `req -x509 -nodes -days 1 -newkey rsa:2048 -subj /CN=${host} ` +
    `-addext subjectAltName=${names}:${host} -addext basicConstraints=CA:FALSE`;
  await succeeds(runProgram("openssl", [...request.split(" "), "-out", cert, "-keyout", key]));
  return { cert, key, flags: ["--tls-cert", cert, "--tls-key", key] };
}
