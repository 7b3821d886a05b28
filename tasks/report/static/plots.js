// What all charts share, and the small charts of plots.py, which hold their own data.

const COLOURS = {
  ink: "#17202e", muted: "#5b6678", grid: "#e8ebf0", bars: "#a9b3c3", blue: "#1f56b3",
  purple: "#8a4fbf", breach: "#c22a22",
  bands: { green: "#e3f3e8", yellow: "#fdf2cf", red: "#fbe3e0" },
};
const MARGIN = { l: 56, r: 8, t: 28, b: 40 };
const AXIS = { gridcolor: COLOURS.grid, zerolinecolor: COLOURS.bars, automargin: true };
const OPTIONS = { displayModeBar: false, showTips: false, doubleClick: false };
const PRINT_WIDTH = 680;

const isoDay = (day) => new Date(day * 86400000).toISOString().slice(0, 10);
// A lone point makes no line, so it gets a marker.
const line = (name, points, style) => ({
  name, ...points, mode: points.x.length === 1 ? "markers+lines" : "lines", line: style,
});

const baseLayout = (element, width) => ({
  width, height: element.clientHeight || 250,
  font: { family: getComputedStyle(element).fontFamily, size: 12, color: COLOURS.muted },
  margin: { ...MARGIN }, paper_bgcolor: "#fff", plot_bgcolor: "#fff",
  hovermode: "x unified", bargap: 0.1, legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
});

const PLOTS = {
  history: ({ days, lines, unit }) => ({
    traces: lines.map(([name, y], i) =>
      line(name, { x: days.map(isoDay), y }, { color: [COLOURS.blue, COLOURS.ink, COLOURS.purple][i], width: 1.5 })),
    xaxis: { type: "date", hoverformat: "%Y-%m-%d", showgrid: false },
    yaxis: { title: { text: unit }, tickformat: ",~r", hoverformat: ",.7~r" },
  }),
  curve: ({ tenors, lines }) => ({
    traces: lines.map(([name, y], i) => ({
      ...line(name, { x: tenors, y }, i ? { color: COLOURS.muted, width: 1.3, dash: "dot" } : { color: COLOURS.blue, width: 2 }),
      mode: "lines+markers", connectgaps: true,
    })),
    showlegend: true,
    xaxis: { type: "category", showgrid: false },
    yaxis: { title: { text: "Percent" }, hoverformat: ".2f" },
  }),
  tenors: ({ tenors, amounts }) => ({
    traces: [{ name: "dv01", type: "bar", x: tenors, y: amounts, marker: { color: COLOURS.blue } }],
    bargap: 0.3, xaxis: { type: "category" }, yaxis: { tickformat: ",~r", hoverformat: ",.2f" },
  }),
  scatter: ({ days, x, y }) => {
    const reach = 1.05 * Math.max(...[...x, ...y].map(Math.abs));
    const axis = (text) => ({ title: { text, standoff: 6 }, range: [-reach, reach], tickformat: "~s" });
    return {
      traces: [{
        x, y, text: days, mode: "markers", marker: { color: COLOURS.blue, size: 6, opacity: 0.6 },
        hovertemplate: "%{text}<br>ours %{x:,.0f}, the desk's %{y:,.0f}<extra></extra>",
      }],
      shapes: [{ type: "line", x0: -reach, y0: -reach, x1: reach, y1: reach, layer: "below", line: { color: COLOURS.bars, dash: "dot" } }],
      hovermode: "closest", xaxis: axis("Our P&L"), yaxis: axis("The desk's P&L"),
    };
  },
};

function drawPlots(widest = Infinity) {
  for (const element of document.querySelectorAll("[data-plot]")) {
    const plot = JSON.parse(element.dataset.plot);
    const { traces, xaxis, yaxis, ...rest } = PLOTS[plot.kind](plot);
    const layout = {
      ...baseLayout(element, Math.min(element.clientWidth || PRINT_WIDTH, widest)), dragmode: false,
      xaxis: { ...AXIS, ...xaxis }, yaxis: { ...AXIS, ...yaxis }, ...rest,
    };
    Plotly.react(element, traces, layout, OPTIONS);
  }
}

drawPlots();
for (const event of ["resize", "afterprint"]) addEventListener(event, () => drawPlots());
addEventListener("beforeprint", () => drawPlots(PRINT_WIDTH / (document.querySelector(".pair") ? 2 : 1)));
