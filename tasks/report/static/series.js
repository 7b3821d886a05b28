// The controls of a series' page. The tables of every choice are in the page, and are only shown
// or hidden. The choice is kept in the address, so that a link opens the same view.

const all = (selector) => [...document.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);

async function start() {
  const page = JSON.parse(byId("data").textContent);
  const tables = await unpack(JSON.parse(byId("pack").textContent));
  const charts = all("[data-chart]");
  const choices = ["model", "level", "period", "ahead"].map(byId).filter(Boolean);
  const [first, last] = [page.first, page.last].map(dayNumber);
  const lastYears = (years) => [Math.max(first, last - Math.round(365.25 * years)), last];
  let [from, to] = lastYears(1);

  const chosen = (id) => byId(id)?.value;
  const isChosen = (part) =>
    part.get("model")[0] === chosen("model") && part.get("level")[0] === Number(chosen("level"));

  const isAhead = (part) =>
    `${part.get("horizon")[0]} ${part.get("model")[0]}` === chosen("ahead") &&
    part.get("level")[0] === Number(chosen("level"));

  function draw(width) {
    const view = {
      from, to, priceColumn: page.price_column, priceName: page.price_name,
      levelName: byId("level")?.selectedOptions[0].text, limits: page.limits[chosen("level")],
      forecasts: tables.forecasts?.find(isChosen), zones: tables.zones?.find(isChosen),
      official: tables.official?.find(isChosen),
      ahead: tables.horizon_forecasts?.find(isAhead),
      prices: tables.prices[0], returns: tables.returns[0], valuations: tables.valuations?.[0],
    };
    return Promise.all(charts.map((chart) => drawChart(chart, view, width)));
  }

  function show() {
    for (const element of all("[data-model], [data-level], [data-period], [data-ahead]")) {
      element.hidden = choices.some(({ id, value }) => (element.dataset[id] ?? value) !== value);
    }
    for (const element of all("[data-shows]")) {
      element.textContent = byId(element.dataset.shows).selectedOptions[0].text;
    }
    for (const row of all("[data-row]")) {
      row.classList.toggle("chosen", row.dataset.row === chosen("model"));
    }
    for (const button of all("[data-years]")) {
      const [start, end] = lastYears(Number(button.dataset.years));
      button.setAttribute("aria-pressed", start === from && end === to);
    }
    for (const [id, day] of [["from", from], ["to", to]]) {
      if (byId(id) !== document.activeElement) byId(id).value = isoDay(day);
    }
    return draw();
  }

  function choose(range = [from, to]) {
    setRange(range);
    const address = new URLSearchParams(choices.map(({ id, value }) => [id, value]));
    // A bookmark of the default range should follow the report from day to day.
    if (String([from, to]) !== String(lastYears(1))) {
      address.set("from", isoDay(from));
      address.set("to", isoDay(to));
    }
    history.replaceState(null, "", `#${address}`);
    show();
  }

  function setRange([start, end]) {
    const range = [Math.max(first, start), Math.min(last, end)];
    if (range[0] <= range[1]) [from, to] = range;
  }

  function readAddress() {
    const address = new URLSearchParams(location.hash.slice(1));
    for (const select of choices) {
      const value = address.get(select.id);
      if ([...select.options].some((option) => option.value === value)) select.value = value;
    }
    setRange([dayNumber(address.get("from")), dayNumber(address.get("to"))]);
    return show();
  }

  function download(name) {
    const order = ["model", "as_of", "level"];
    const isBreach = (part, row) => part.get("loss")[row] > part.get("var")[row];
    const text = {
      forecasts: () => toCsv(tables.forecasts, { order }),
      horizon_forecasts: () =>
        toCsv(tables.horizon_forecasts, { order: ["model", "horizon", "as_of", "level"] }),
      breaches: () => toCsv(tables.forecasts, { order, wanted: isBreach }),
    }[name] ?? (() => toCsv(tables[name]));
    save(`${page.file}-${name}-${page.last}.csv`, text());
  }

  for (const select of choices) select.onchange = () => choose();
  for (const input of [byId("from"), byId("to")]) {
    input.onchange = () => choose([dayNumber(chosen("from")), dayNumber(chosen("to"))]);
    input.onblur = () => (input.value = isoDay(input.id === "from" ? from : to));
  }
  for (const button of all("[data-years]")) {
    const range = lastYears(Number(button.dataset.years));
    button.onclick = () => choose(range);
    // "All", the last button, stands for each span that is longer than the history.
    button.hidden = range[0] === first && button.nextElementSibling !== null;
  }
  for (const button of all("[data-download]")) {
    button.onclick = () => download(button.dataset.download);
    button.disabled = false;
  }
  await readAddress();
  for (const chart of charts) {
    chart.on("plotly_relayout", (change) => {
      const range = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (range.every(Boolean)) choose(range.map((moment) => dayNumber(moment.slice(0, 10))));
    });
  }
  addEventListener("hashchange", readAddress);
  // A folded chart has no width yet in some browsers.
  for (const fold of all("details.fold")) fold.ontoggle = () => fold.open && draw();
  let printing = false;
  addEventListener("resize", () => {
    if (!printing && charts[0].layout.width !== charts[0].clientWidth) draw();
  });
  addEventListener("beforeprint", () => { printing = true; draw(PRINT_WIDTH); });
  addEventListener("afterprint", () => { printing = false; draw(); });
  document.body.dataset.ready = "";
}

start().catch((error) => {
  byId("no-charts").hidden = false;
  throw error;
});
