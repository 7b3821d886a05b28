// The charts of a series. Each function takes the reader's view and gives traces and a layout.

const VOLATILITY_DAYS = 21;

// The points of a column that lie in the view's date range.
function inRange(view, days, values) {
  const rows = [...days.keys()].filter((row) => days[row] >= view.from && days[row] <= view.to);
  return { x: rows.map((row) => isoDay(days[row])), y: rows.map((row) => values[row]) };
}

const percentAxis = (text) => ({ title: { text }, tickformat: ".1~%", hoverformat: ".2%" });

// Bars get too thin to see, and slow, over many years.
function daily(name, points) {
  if (points.x.length > 400) return line(name, points, { color: COLOURS.bars, width: 0.7 });
  // Plotly would make a lone bar one millisecond wide.
  const width = points.x.length === 1 ? { width: 0.8 * 86400000 } : {};
  return { name, ...points, ...width, type: "bar", marker: { color: COLOURS.bars } };
}

function lossChart(view) {
  const part = view.forecasts;
  if (!part) return null;
  const [days, loss, limit] = ["date", "loss", "var"].map(part.get);
  const breached = days.map((day, row) => (loss[row] > limit[row] ? day : NaN));
  const breaches = inRange(view, breached, loss);
  const traces = [
    daily("Loss", inRange(view, days, loss)),
    line(`VaR ${view.levelName}`, inRange(view, days, limit), { color: COLOURS.blue, width: 1.8 }),
    line(`ES ${view.levelName}`, inRange(view, days, part.get("es")), {
      color: COLOURS.purple, width: 1.3, dash: "dot",
    }),
    {
      name: `Breach (${breaches.x.length})`, ...breaches, mode: "markers", hoverinfo: "skip",
      marker: { color: COLOURS.breach, size: 9, symbol: "x", line: { color: "#fff", width: 0.5 } },
    },
  ];
  if (view.official) traces.push(...published(view));
  return { traces, yaxis: percentAxis("Daily loss (gains below 0)") };
}

// Where the record is not what the present model says.
function published(view) {
  const [days, loss, limit] = ["date", "loss", "var"].map(view.official.get);
  const breaches = inRange(view, days.map((day, row) => (loss[row] > limit[row] ? day : NaN)), loss);
  return [
    {
      ...line("VaR as published", inRange(view, days, limit), { color: COLOURS.ink, width: 1.3 }),
      mode: "lines+markers", marker: { size: 3 },
    },
    {
      name: `Breach on record (${breaches.x.length})`, ...breaches, mode: "markers",
      marker: { color: COLOURS.breach, size: 14, symbol: "circle-open", line: { width: 1.5 } },
    },
  ];
}

function aheadChart(view) {
  const chart = lossChart({ ...view, forecasts: view.ahead, official: null });
  return chart && { ...chart, yaxis: percentAxis(`Loss over ${view.ahead.get("horizon")[0]} days`) };
}

function zoneChart(view) {
  const part = view.official ?? view.zones;
  if (!part) return null;
  const [days, counts, lengths] = ["date", "breaches", "days"].map((name) => part.get(name).map(Number));
  const zones = part.get("zone");
  const steps = (name, wanted, dash) => {
    const shown = days.map((day, row) => (wanted(lengths[row]) ? day : NaN));
    const points = inRange(view, shown, counts);
    return {
      ...line(name, points, { color: COLOURS.ink, width: 1.8, shape: "hv", dash }),
      text: inRange(view, shown, zones).y, hovertemplate: "%{y}, %{text}",
    };
  };
  const traces = [
    steps("Breaches in 250 days", (length) => length >= 250),
    steps("Under 250 days: bands do not apply", (length) => length < 250, "dot"),
  ].filter((trace) => trace.x.length);
  if (view.official && view.zones) {
    const present = inRange(view, view.zones.get("date"), view.zones.get("breaches").map(Number));
    traces.push(line("By the present model", present, { color: COLOURS.blue, width: 1.3, shape: "hv", dash: "dash" }));
  }
  const { yellow, red } = view.limits;
  const highest = traces.flatMap((trace) => trace.y).reduce((a, b) => Math.max(a, b), red);
  const top = Math.ceil(1.15 * highest) + 1;
  const bands = [
    ["green", -0.5, yellow - 0.5, `Green<br>0 to ${yellow - 1}`],
    ["yellow", yellow - 0.5, red - 0.5, `Yellow<br>${yellow} to ${red - 1}`],
    ["red", red - 0.5, top, `Red<br>from ${red}`],
  ];
  return {
    traces,
    showlegend: traces.some((trace) => trace.line.dash),
    yaxis: { title: { text: "Breaches" }, range: [-0.5, top], showgrid: false, zeroline: false },
    shapes: bands.map(([zone, y0, y1]) => ({
      type: "rect", xref: "paper", x0: 0, x1: 1, y0, y1, layer: "below",
      fillcolor: COLOURS.bands[zone], line: { color: "#fff", width: 1 },
    })),
    margin: { ...MARGIN, r: 62 },
    annotations: bands.map(([, y0, y1, text]) => ({
      xref: "paper", x: 1, y: (y0 + y1) / 2, text, xanchor: "left", align: "left", showarrow: false,
      font: { size: 11, color: COLOURS.muted },
    })),
  };
}

function priceChart(view) {
  const style = { color: COLOURS.blue, width: 1.5 };
  if (view.prices.rows) {
    const points = inRange(view, view.prices.get("date"), view.prices.get(view.priceColumn));
    const yaxis = { title: { text: view.priceName }, tickformat: ",~r", hoverformat: ",.7~r" };
    return { traces: [line(view.priceName, points, style)], yaxis };
  }
  // A portfolio has returns, but no prices.
  let value = 100;
  const values = view.returns.get("log_return").map((change) => (value *= Math.exp(change)));
  const points = inRange(view, view.returns.get("date"), values);
  const yaxis = { title: { text: "Value (100 at the start)" }, hoverformat: ",.2f" };
  return { traces: [line("Value", points, style)], yaxis };
}

function returnChart(view) {
  const points = inRange(view, view.returns.get("date"), view.returns.get("log_return"));
  return { traces: [daily("Return", points)], yaxis: percentAxis("Daily log return") };
}

function volatilityChart(view) {
  const returns = view.returns.get("log_return");
  const realised = returns.map((_, row) => {
    if (row + 1 < VOLATILITY_DAYS) return NaN;
    const recent = returns.slice(row + 1 - VOLATILITY_DAYS, row + 1);
    return Math.hypot(...recent) / Math.sqrt(VOLATILITY_DAYS);
  });
  const points = inRange(view, view.returns.get("date"), realised);
  const traces = [line(`Realised over ${VOLATILITY_DAYS} days`, points, { color: COLOURS.muted, width: 1.2 })];
  const part = view.forecasts;
  if (part?.get("sigma").some(Number.isFinite)) {
    const forecast = inRange(view, part.get("date"), part.get("sigma"));
    traces.push(line("The model's forecast", forecast, { color: COLOURS.blue, width: 1.8 }));
  }
  return { traces, yaxis: { ...percentAxis("Daily volatility"), rangemode: "tozero" } };
}

const CHARTS = {
  losses: lossChart, zones: zoneChart, prices: priceChart, returns: returnChart,
  volatility: volatilityChart, ahead: aheadChart,
};

// Plotly reads markup in titles and names, so no name from a user or a feed is ever given to it.
function drawChart(element, view, width) {
  const { traces = [], yaxis = {}, ...rest } = CHARTS[element.dataset.chart](view, element) ?? {};
  const empty = !traces.some((trace) => trace.y.some(Number.isFinite));
  const margin = Math.max(1, (view.to - view.from) / 120);
  width ??= element.clientWidth || PRINT_WIDTH;
  const layout = {
    ...baseLayout(element, width),
    // On a touch screen a drag must scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    showlegend: !["prices", "returns"].includes(element.dataset.chart),
    xaxis: {
      ...AXIS, type: "date", title: { text: "Date", standoff: 6 }, hoverformat: "%Y-%m-%d",
      range: [isoDay(view.from - margin), isoDay(view.to + margin)], showgrid: false,
      ticks: "outside", tickcolor: COLOURS.bars, tickangle: 0,
      nticks: Math.max(3, Math.floor(width / 110)),
    },
    yaxis: { ...AXIS, ...yaxis, fixedrange: true },
    ...rest,
  };
  if (empty) {
    const text = "Nothing to show for this choice";
    layout.annotations = [{ text, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false }];
    layout.yaxis.visible = false;
  }
  return Plotly.react(element, traces, layout, OPTIONS);
}
