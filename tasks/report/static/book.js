// A book's charts in money, its sortable tables and its section links.

const moneyAxis = (text) => ({ title: { text }, tickformat: "~s", hoverformat: ",.0f" });

CHARTS.worth = (view) => {
  const part = view.valuations;
  const points = (name) => inRange(view, part.get("date"), part.get(name));
  const traces = [
    line("Net value", points("value"), { color: COLOURS.blue, width: 1.8 }),
    line("Exposure", points("exposure"), { color: COLOURS.muted, width: 1.3 }),
  ];
  return { traces, yaxis: moneyAxis("In the book's currency") };
};

// Forecasts and losses are fractions of their day's exposure.
function inMoney(part) {
  const exposure = part.get("exposure");
  const money = (name) => part.get(name).map((share, row) => share * exposure[row]);
  return { get: (name) => (name === "date" ? part.get(name) : money(name)) };
}

CHARTS.money = (view) => {
  const part = view.forecasts;
  if (!part) return null;
  const { traces } = lossChart({
    ...view, forecasts: inMoney(part), official: view.official && inMoney(view.official),
  });
  return { traces, yaxis: moneyAxis("Daily loss in the book's currency") };
};

// Figures sort largest first, names from A to Z, and a second click turns the order round.
for (const button of document.querySelectorAll(".sortable thead button")) {
  button.onclick = () => {
    const [heading, table] = [button.parentElement, button.closest("table")];
    const isNumber = heading.classList.contains("number");
    const before = heading.getAttribute("aria-sort");
    const ascending = before ? before === "descending" : !isNumber;
    for (const other of table.querySelectorAll("[aria-sort]")) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
    const order = (first, second) => {
      const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
      if (isNumber) return a.dataset.sort - b.dataset.sort;
      return a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    };
    const body = table.tBodies[0];
    body.append(...[...body.rows].sort((a, b) => (ascending ? 1 : -1) * order(a, b)));
  };
}

// The link of the section in view is marked, and a link into a folded part opens it.
const sectionLinks = [...document.querySelectorAll(".sections a")];

function markSection() {
  const isReached = (link) => document.querySelector(link.hash).getBoundingClientRect().top < 120;
  const current = sectionLinks.findLast(isReached) ?? sectionLinks[0];
  for (const link of sectionLinks) link.toggleAttribute("aria-current", link === current);
  current.parentElement.scrollLeft = current.offsetLeft - current.parentElement.clientWidth / 2;
}

function unfold() {
  const target = document.getElementById(location.hash.slice(1));
  if (!target?.closest("details.fold:not([open])")) return;
  target.closest("details.fold").open = true;
  target.scrollIntoView();
}

addEventListener("scroll", markSection, { passive: true });
addEventListener("hashchange", unfold);
markSection();
unfold();
