// Filtering and sorting on the overview, which is complete without them.

const all = (selector) => [...document.querySelectorAll(selector)];
const [search, troubled, level] = ["search", "troubled", "level"].map((id) => document.getElementById(id));

function filter() {
  const text = search.value.trim().toLowerCase();
  for (const row of all("tr[data-series]")) {
    const matches = row.dataset.series.toLowerCase().includes(text);
    row.hidden = !matches || (troubled.checked && !("attention" in row.dataset));
  }
  const shown = all("#figures tr[data-series]").filter((row) => !row.hidden).length;
  document.getElementById("shown").textContent = `${shown} shown`;
}

// Figures sort largest first, names from A to Z, and a second click turns the order round.
function sort(heading) {
  const isName = heading.cellIndex === 0;
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : isName;
  for (const other of all("th[aria-sort]")) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const key = (row) => (isName ? row.dataset.series : row.cells[heading.cellIndex]?.dataset.sort);
  const rows = all("#figures tr[data-series]").sort((first, second) => {
    const [a, b] = [key(first), key(second)];
    if (!a || !b) return !a - !b;
    return (ascending ? 1 : -1) * (isName ? a.localeCompare(b, "en", { numeric: true }) : a - b);
  });
  document.querySelector("#figures tbody").append(...rows);
}

function showLevel() {
  for (const element of all("[data-level]")) element.hidden = element.dataset.level !== level.value;
}

if (search) search.oninput = troubled.onchange = filter;
if (level) level.onchange = showLevel;
// Going back to the page restores the controls, but not what they did.
addEventListener("pageshow", () => {
  if (search) filter();
  if (level) showLevel();
});
for (const button of all("#figures th button")) button.onclick = () => sort(button.parentElement);
