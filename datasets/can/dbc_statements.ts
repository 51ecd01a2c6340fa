/** A DBC file as statements, however they are spaced or wrapped, and without its comments. */

export interface Statement {
  keyword: string;
  /** What follows the keyword. */
  text: string;
  line: number;
}

const MAX_STATEMENT_CHARACTERS = 200_000;
const KEYWORD = /(?:[A-Z]{2,3}_[A-Z_]{0,20}|VERSION)(?![\w])/.source;
const DEFINITION =
  /BO_\s{1,99}\d{1,10}\s{1,99}\w{1,200}\s{0,99}:|SG_\s{1,99}\w{1,200}(?:\s{1,99}[Mm]\w{0,20})?\s{0,99}:/
    .source;
const OPENER =
  /(?:B[OUSA]|SG|CM|NS|EV|VAL|SIG)_(?:DEF_|DEF_DEF_|DEF_REL_|DEF_DEF_REL_|REL_|TABLE_|TX_BU_|MUL_VAL_|VALTYPE_|GROUP_)?(?!\w)/
    .source;
/** A keyword that starts a line or follows a semicolon, or a definition anywhere. */
const START = new RegExp(`(?=${OPENER})(?:(?<=(?:^|;)[ \\t]{0,200})|(?<=\\s)(?=${DEFINITION}))\\w+`, "gm");
const COMMENT_OPENING = /\s{0,99}(?:(?:BU_|BO_|SG_|EV_|\d)[\w\s]{0,300})?"/y;
/** Writers differ on whether \" is an escape, and some escape nothing, so what follows a quote decides. */
const COMMENT_END = new RegExp(
  `(?<!\\\\)"\\s{0,99};|"[ \\t\\r]{0,99}[;\\n][\\s;]{0,999}(?=${KEYWORD}|$)`,
  "g",
);

/** Where the comment that opens at `from` ends. An unclosed one costs its own line. */
function afterComment(text: string, from: number, lastEnd: number): number {
  COMMENT_OPENING.lastIndex = from;
  if (!COMMENT_OPENING.test(text)) return from;
  COMMENT_END.lastIndex = COMMENT_OPENING.lastIndex;
  return from < lastEnd && COMMENT_END.test(text) ? COMMENT_END.lastIndex : from;
}

export function* statementsOf(source: string): Generator<Statement> {
  const text = `${source.replace(/^[ \t]{0,200}\/\/.*/gm, "")}\n`;
  let lastEnd = 0;
  for (const { index } of text.matchAll(new RegExp(COMMENT_END.source, "g"))) lastEnd = index;
  const starts = new RegExp(START);
  let line = 1;
  let lineEnd = text.indexOf("\n");
  for (let match = starts.exec(text); match;) {
    const [keyword] = match;
    const from = starts.lastIndex;
    for (; lineEnd < match.index; line++) lineEnd = text.indexOf("\n", lineEnd + 1);
    if (keyword === "CM_") starts.lastIndex = afterComment(text, from, lastEnd);
    match = starts.exec(text);
    const to = Math.min(match?.index ?? text.length, from + MAX_STATEMENT_CHARACTERS);
    if (keyword !== "CM_") yield { keyword, text: text.slice(from, to).replace(/\s+/g, " ").trim(), line };
  }
}
