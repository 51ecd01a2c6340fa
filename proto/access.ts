/** Addresses and secrets, for every port that the receiver opens or calls. */
import { Buffer } from "node:buffer";
import { timingSafeEqual } from "node:crypto";
import { InputError } from "./errors.ts";

/** The host of HOST:PORT, where an IPv6 address keeps its brackets. */
export function hostOf(address: string): string {
  const [, host, port] = /^([\w.-]+|\[[\da-f:.]+\]):(\d{1,5})$/i.exec(address) ?? [];
  if (host && Number(port) < 2 ** 16) return host;
  throw new InputError(`expected HOST:PORT, such as 127.0.0.1:50051, found ${JSON.stringify(address)}.`);
}

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/i.test(host);
}

export function isSecret(presented: string, secret: string): boolean {
  const [found, expected] = [Buffer.from(presented), Buffer.from(secret)];
  return found.length === expected.length && timingSafeEqual(found, expected);
}
