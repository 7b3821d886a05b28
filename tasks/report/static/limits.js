// The use of a limit over time, against the limit and its warning.

const LIMIT_USE = JSON.parse(document.getElementById("limit-use").textContent);

CHARTS.limit = (view, element) => {
  const { days, used, warn_at: warnAt } = LIMIT_USE[element.dataset.number];
  const points = inRange(view, days, used);
  const exceeded = inRange(view, days.map((day, row) => (used[row] > 1 ? day : NaN)), used);
  const known = points.y.filter(Number.isFinite);
  const top = 1.1 * known.reduce((a, b) => Math.max(a, b), 1.05);
  const bottom = 1.1 * known.reduce((a, b) => Math.min(a, b), 0);
  const bands = [["red", 1, top, "Limit"], ...(warnAt ? [["yellow", warnAt, 1, "Warning"]] : [])];
  const use = line("Use", points, { color: COLOURS.blue, width: 1.8 });
  return {
    traces: [
      // A stress loss is known only for the days of runs, and one point makes no line.
      { ...use, mode: known.length < 40 ? "lines+markers" : "lines" },
      {
        name: `Days over the limit (${exceeded.x.length})`, ...exceeded, mode: "markers",
        hoverinfo: "skip", marker: { color: COLOURS.breach, size: 5 },
      },
    ],
    yaxis: { ...percentAxis("Share of the limit"), range: [bottom, top], hoverformat: ".1%" },
    margin: { ...MARGIN, r: 62 },
    shapes: bands.map(([tone, y0, y1]) => ({
      type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, layer: "below",
      fillcolor: COLOURS.bands[tone], line: { width: 0 },
    })),
    annotations: bands.map(([, y, , text]) => ({
      xref: "paper", x: 1, y, text, xanchor: "left", showarrow: false,
      font: { size: 11, color: COLOURS.muted },
    })),
  };
};
