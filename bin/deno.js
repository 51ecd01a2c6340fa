import { createRequire } from "node:module";

/**
 * The Deno that runs this, or under Node the one that npm installed.
 * @returns {string}
 */
export function denoPath() {
  if (globalThis.Deno) return Deno.execPath();
  try {
    return createRequire(import.meta.url)("deno/install_api.cjs").runInstall();
  } catch (error) {
    const cause = error.message.split("\n")[0];
    throw new Error(`Deno is not installed for this platform: run "npm install". (${cause})`);
  }
}

/** A bundle must find its packages where npm put them, whatever project the user is in. */
export const BUNDLE_FLAGS = ["--no-config", "--node-modules-dir=manual"];
