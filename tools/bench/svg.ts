/** The pieces of a chart in SVG. */

/** Okabe and Ito's, which colour-blind readers can tell apart, then a few more. */
const COLOURS = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#d55e00",
  "#cc79a7",
  "#56b4e9",
  "#f0e442",
  "#000",
  "#888",
  "#ccc",
  "#7a4a00",
];

export const colour = (index: number): string => COLOURS[index % COLOURS.length];

export function element(name: string, attributes: Record<string, string | number>, content = ""): string {
  const list = Object.entries(attributes)
    .map(([key, value]) => `${key}="${typeof value === "number" ? +value.toFixed(1) : value}"`);
  return `<${name} ${list.join(" ")}>${content}</${name}>`;
}

export function text(x: number, y: number, words: string, anchor = "start"): string {
  return element(
    "text",
    { x, y, "text-anchor": anchor },
    words.replace(/[<&>]/g, (sign) => `&#${sign.charCodeAt(0)};`),
  );
}

export function key(x: number, y: number, index: number, name: string): string {
  return element("rect", { x, y: y - 10, width: 10, height: 10, fill: colour(index) }) +
    text(x + 14, y, name);
}

/** Round values from zero to `most` or just beyond. */
export function ticks(most: number): number[] {
  const decade = 10 ** Math.floor(Math.log10(most / 5));
  const step = [1, 2, 5, 10].map((factor) => factor * decade).find((size) => most / size <= 6)!;
  return Array.from({ length: Math.ceil(most / step) + 1 }, (_, index) => +(index * step).toPrecision(6));
}

export function picture(width: number, height: number, parts: string[]): string {
  const frame = {
    xmlns: "http://www.w3.org/2000/svg",
    width,
    height,
    "font-family": "sans-serif",
    "font-size": 12,
  };
  return `${
    element("svg", frame, [element("rect", { width, height, fill: "#fff" }), ...parts].join("\n"))
  }\n`;
}
