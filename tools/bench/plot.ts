/** The results as one SVG picture. */
import { describeLoad, type Ladder } from "./ladder.ts";
import type { Results } from "./measure.ts";
import { STAGES } from "./stages.ts";
import { colour, element, key, picture, text, ticks } from "./svg.ts";
import { describeMachine, describePeer, describeTask } from "./tables.ts";

const WIDTH = 900;
const LEFT = 300;
const SPAN = 540;
const ROW = 20;
const CHART_HEIGHT = 260;

interface Panel {
  title: string;
  height: number;
  parts: string[];
}

function costLines(ladders: Ladder[]): Panel {
  const steps = ladders.flatMap((ladder) => ladder.steps);
  const across = ticks(Math.max(...steps.map(({ channels }) => channels)));
  const up = ticks(Math.max(...steps.map(({ cpuPerSignalS }) => cpuPerSignalS)));
  const x = (channels: number): number => LEFT + SPAN * channels / across.at(-1)!;
  const y = (cpuS: number): number => CHART_HEIGHT * (1 - cpuS / up.at(-1)!);
  const parts = [
    ...up.map((tick) =>
      element("path", { d: `M${LEFT} ${y(tick)}h${SPAN}`, stroke: "#ddd" }) +
      text(LEFT - 6, y(tick) + 4, `${tick}`, "end")
    ),
    ...across.map((tick) => text(x(tick), CHART_HEIGHT + ROW, `${tick}`, "middle")),
    ...ladders.flatMap((ladder, index) => {
      const points = ladder.steps.map(({ holding, cpuPerSignalS }) => [x(holding), y(cpuPerSignalS)]);
      return [
        element("polyline", { points: points.join(" "), fill: "none", stroke: colour(index) }),
        ...points.map(([cx, cy]) => element("circle", { cx, cy, r: 3, fill: colour(index) })),
        key(10, ROW * (index + 0.5), index, describeLoad(ladder)),
      ];
    }),
  ];
  const title = "CPU seconds for each second of signal, against channels that hold their signal";
  return { title, height: CHART_HEIGHT + ROW, parts };
}

function bars(
  title: string,
  rows: { name: string; values: number[]; note: string }[],
  keys: readonly string[] = [],
): Panel {
  const longest = Math.max(...rows.map(({ values }) => values.reduce((a, b) => a + b)));
  const parts = rows.flatMap(({ name, values, note }, row) => {
    let end = LEFT;
    const pieces = values.map((value, index) => {
      const width = SPAN * value / longest;
      return element("rect", {
        x: (end += width) - width,
        y: ROW * row,
        width,
        height: ROW - 5,
        fill: colour(index),
      });
    });
    return [text(LEFT - 6, ROW * row + 12, name, "end"), ...pieces, text(end + 6, ROW * row + 12, note)];
  });
  const legend = keys.map((name, index) => key(LEFT - 100 + 96 * index, ROW * rows.length + 14, index, name));
  return { title, height: ROW * (rows.length + Math.sign(keys.length)), parts: [...parts, ...legend] };
}

export function plot({ machine, ladders, wholeFiles, peerChannelsPerCore = [] }: Results): string {
  const perCore = [
    ...ladders.map((ladder) => ({ receiver: describeLoad(ladder), channels: ladder.channelsPerCore })),
    ...peerChannelsPerCore.map((peer) => ({ ...peer, receiver: describePeer(peer) })),
  ].map(({ receiver, channels }) => ({ name: receiver, values: [channels], note: `${channels}` }));
  const shares = ladders.map((ladder) => {
    const { stages, cpuPerSignalS, channels } = ladder.steps.at(-1)!;
    return {
      name: describeLoad(ladder),
      values: STAGES.map((stage) => stages[stage] / cpuPerSignalS),
      note: `at ${channels}`,
    };
  });
  const files = wholeFiles.filter(({ fixed }) => fixed).map((run) => {
    const cpuS = run.cpuS! / run.signalS;
    return { name: `${run.receiver}, ${describeTask(run)}`, values: [cpuS], note: cpuS.toFixed(3) };
  });
  const panels = [
    ...ladders.length ? [costLines(ladders), bars("Where the CPU time goes", shares, STAGES)] : [],
    bars("Channels for each core", perCore),
    bars("A whole file: CPU seconds for each second of signal", files),
  ].filter(({ parts }) => parts.length);

  let height = 2 * ROW;
  const groups = panels.map((panel) => {
    const top = height + 2 * ROW;
    height = top + panel.height + ROW;
    const title = element("g", { "font-weight": "bold" }, text(10, -ROW, panel.title));
    return element("g", { transform: `translate(0 ${top})` }, [title, ...panel.parts].join("\n"));
  });
  return picture(WIDTH, height, [
    text(10, ROW, `Tightrope on ${describeMachine(machine)}. Simulated signals.`),
    ...groups,
  ]);
}
