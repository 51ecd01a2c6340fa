/** Words for messages, and for matching what people type. */

/** Edits that turn one word into the other, counting a swap of neighbours as one. */
function editDistance(a: string, b: string): number {
  const cost = Array.from({ length: a.length + 1 }, (_, i) => [i]);
  cost[0] = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      cost[i][j] = Math.min(
        cost[i - 1][j] + 1,
        cost[i][j - 1] + 1,
        cost[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]),
        swapped ? cost[i - 2][j - 2] + 1 : Infinity,
      );
    }
  }
  return cost[a.length][b.length];
}

/** A sentence to append to an error, with its leading space. Empty when no known word is close. */
export function didYouMean(word: string, known: Iterable<string>): string {
  const typed = word.slice(0, 100).toLowerCase();
  const [nearest] = [...known]
    .map((name) => {
      const edits = editDistance(typed, name.toLowerCase());
      const sharesStart = typed.length > 2 && (name.startsWith(typed) || typed.startsWith(name));
      return { name, edits, close: sharesStart || edits <= Math.max(1, name.length / 3) };
    })
    .filter(({ close }) => close)
    .sort((a, b) => a.edits - b.edits);
  return nearest ? ` Did you mean "${nearest.name}"?` : "";
}

/** "a, b or c". */
export function listOf(words: readonly (string | number)[], conjunction = "or"): string {
  return words.length < 2
    ? words.join("")
    : `${words.slice(0, -1).join(", ")} ${conjunction} ${words.at(-1)}`;
}

/** "windowM" as "window-m", or with another separator. */
export function separated(camelCase: string, separator: string): string {
  return camelCase.replace(/[A-Z]/g, (letter) => separator + letter.toLowerCase());
}

/** What is left of a name without its letter case and punctuation: "Speed (km/h)" is "speedkmh". */
export function squashed(name: string): string {
  return name.normalize("NFKC").toLowerCase().replaceAll("°", "deg").replace(/[^\p{L}\d]/gu, "");
}
