/* How a track's levels are drawn. Blue against orange suits colour-blind eyes, and a higher level is also wider. */

const LEVEL_LINES = [
  { colour: "#a6c6e0", width: 3 },
  { colour: "#5c9bcd", width: 4 },
  { colour: "#1a5c9e", width: 5 },
  { colour: "#f5a623", width: 7 },
  { colour: "#d5520f", width: 9 },
  { colour: "#7d1230", width: 11 },
];
const NO_LEVEL = { colour: "#7f8a94", width: 1.5, label: "no valid level" };

const labelled = (labels) => LEVEL_LINES.map((line, at) => ({ ...line, label: labels[at] }));

/** A level above `edges[i]` is drawn with `lines[i + 1]`. */
const SCALES = {
  limit: {
    title: "Level at the van against the limit, dB",
    edges: [-12, -6, 0, 6, 12],
    lines: labelled(["under −12", "−12 to −6", "−6 to 0", "0 to +6", "+6 to +12", "over +12"]),
    missing: NO_LEVEL,
  },
  noise: {
    title: "Level at the van over the noise, dB (not judged)",
    edges: [3, 6, 12, 20, 30],
    lines: labelled(["under 3", "3 to 6", "6 to 12", "12 to 20", "20 to 30", "over 30"]),
    missing: NO_LEVEL,
  },
  coverage: {
    title: "Coverage, drawn on the side of the road that the antenna faced",
    edges: [0, 1, 2],
    lines: [
      { colour: "#5c9bcd", width: 3, label: "covered" },
      { colour: "#f5a623", width: 5, label: "too fast" },
      { colour: "#d5520f", width: 7, label: "overloaded" },
      { colour: "#14283c", width: 9, label: "too deaf" },
    ],
  },
};

/** An index into `[scale.missing, ...scale.lines]`. */
function lineIndex(scale, level) {
  if (level === null) return 0;
  let index = 1;
  while (level > scale.edges[index - 1]) index += 1;
  return index;
}

function scaleLegend(scale) {
  const entries = [...scale.lines, scale.missing].filter(Boolean).map((line) => {
    const swatch = element("i");
    Object.assign(swatch.style, { background: line.colour, height: `${line.width}px` });
    return element("span", swatch, line.label);
  });
  return element("div.legend", element("b", scale.title), ...entries);
}
