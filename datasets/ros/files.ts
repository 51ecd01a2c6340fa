/** `ros2 bag record` writes a folder, and splits a long recording into numbered files. */
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** A file is itself. A folder is its MCAP files, if it is a bag's: a folder of results may hold one too. */
export function bagFiles(path: string): string[] {
  if (!isFolder(path)) return [path];
  const names = readdirSync(path);
  if (names.includes("summary.json")) return [];
  return names.filter((name) => /\.(mcap|db3)(\.zstd)?$/.test(name))
    .sort((a, b) => a.length - b.length || Number(a > b) - Number(a < b)).map((name) => join(path, name));
}
