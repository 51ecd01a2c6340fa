/** The one thing that a page may fetch, and only when the user asks. */
import { InputError } from "../../proto/errors.ts";
import type { StreetMap } from "./data.ts";

const OPEN_STREET_MAP: StreetMap = {
  tiles: "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
  credit: "© OpenStreetMap contributors",
};

/** True asks for OpenStreetMap. */
export function streetMapOf(wish?: string | boolean): StreetMap | undefined {
  if (typeof wish !== "string") return wish ? OPEN_STREET_MAP : undefined;
  const [, host] = /^https?:\/\/([\w.-]+(?::\d+)?)\//.exec(wish) ?? [];
  if (host && URL.canParse(wish) && ["{z}", "{x}", "{y}"].every((part) => wish.includes(part))) {
    return { tiles: wish, credit: `Map: ${host}` };
  }
  throw new InputError(
    `--street-map: expected a URL such as http://HOST/{z}/{x}/{y}.png, found ${JSON.stringify(wish)}.`,
  );
}
