// Unpacks the tables that packing.py put into the page, and writes them as CSV.

const DAY = 86400000;
const dayNumber = (iso) => Date.parse(iso) / DAY;

// A table is a list of parts. `part.get(name)` is a column: text, or numbers with NaN for a
// missing one. Dates are days since 1970, and integers are BigInts, which lose no digit.
async function unpack({ tables, blob }) {
  const binary = atob(blob);
  const packed = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) packed[i] = binary.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate-raw"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());

  function decode({ kind, at, stored, labels }, rows) {
    const values = kind === "integer" ? new BigInt64Array(rows) : new Float64Array(rows);
    const view = new Uint8Array(values.buffer);
    for (let rank = 0; rank < 8; rank++) {
      for (let row = 0; row < stored; row++) view[8 * row + rank] = bytes[at + rank * stored + row];
    }
    if (stored < rows) values.fill(values[0]);
    if (!labels) return Array.from(values);
    const [start, length] = labels;
    const words = JSON.parse(new TextDecoder().decode(bytes.subarray(start, start + length)));
    return Array.from(values, (code) => words.at(code));
  }

  function part({ rows, columns }) {
    const decoded = new Map();
    const get = (name) => {
      if (!decoded.has(name)) decoded.set(name, decode(columns.find((c) => c.name === name), rows));
      return decoded.get(name);
    };
    return { rows, columns, get };
  }

  return Object.fromEntries(Object.entries(tables).map(([name, parts]) => [name, parts.map(part)]));
}

// The rule of tasks/escaping.py: text that a spreadsheet would run gets an apostrophe.
function csvText(text) {
  const isNumber = /^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?%?$/.test(text);
  const safe = /^([\t\r\n]|\s*[=+\-@])/.test(text) && !isNumber ? `'${text}` : text;
  return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function csvCell(value, kind) {
  if (kind === "text") return csvText(value);
  if (Number.isNaN(value)) return "";
  if (kind === "day") return isoDay(value);
  // JavaScript prints the fewest digits that read back as the same number.
  const text = Object.is(value, -0) ? "-0" : String(value).replace("Infinity", "inf");
  return kind === "float" && /^-?\d+$/.test(text) ? `${text}.0` : text;
}

// The rows that `wanted(part, row)` accepts, sorted by the columns in `order`.
function toCsv(parts, { order = [], wanted = () => true } = {}) {
  const rows = [];
  for (const part of parts) {
    for (let row = 0; row < part.rows; row++) {
      if (!wanted(part, row)) continue;
      const cells = part.columns.map(({ name, kind }) => csvCell(part.get(name)[row], kind));
      rows.push({ line: cells.join(","), keys: order.map((name) => part.get(name)[row]) });
    }
  }
  rows.sort((a, b) => {
    const first = a.keys.findIndex((key, i) => key !== b.keys[i]);
    return first < 0 ? 0 : a.keys[first] < b.keys[first] ? -1 : 1;
  });
  const header = parts[0].columns.map(({ name }) => csvText(name)).join(",");
  return `${[header, ...rows.map(({ line }) => line)].join("\n")}\n`;
}

function save(fileName, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv;charset=utf-8" }));
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
