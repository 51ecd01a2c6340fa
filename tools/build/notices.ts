/** The licences of the npm packages that the bundles hold. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The bundler heads each module with a comment that gives its path. */
function packagesIn(bundle: string): string[] {
  return [...bundle.matchAll(/^\s*\/\/ \S*?(node_modules\/(?:\S*node_modules\/)?(?:@[^/]+\/)?[^/]+)\//gm)]
    .map(([, folder]) => folder);
}

function noticeOf(folder: string): string {
  const { name, version, license, author } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const read = (file: string): string => readFileSync(join(folder, file), "utf8").trim();
  const files = readdirSync(folder);
  const texts = files.filter((file) => /^(licen[cs]e|notice|copying)/i.test(file)).map(read);
  if (!texts.length) {
    // Some packages give their licence in their README, and some only its name.
    const readme = files.filter((file) => /^readme/i.test(file)).map(read).join();
    texts.push(/^#+ licen[cs]e.*/ims.exec(readme)?.[0] ?? `By ${author?.name ?? author}.`);
  }
  return [`${name} ${version} (${license})`, ...texts].join("\n\n");
}

export function noticesFor(bundles: string[], root: string): string {
  const folders = new Set(bundles.flatMap(packagesIn).sort());
  if (!folders.size) throw new Error("the bundles name no package, so their notices would be missing");
  return `${[...folders].map((folder) => noticeOf(join(root, folder))).join(`\n\n${"-".repeat(80)}\n\n`)}\n`;
}
