// The table of all graphs, with its search, sorting and pages. table.py supplies the cells by
// column, so a graph is known here by its index in those columns.

const ROWS_PER_PAGE = 50;

// What a column is sorted by: its numbers if it has nothing else, and otherwise its texts.
function comparisonOf(cells) {
  const numbers = cells.map((cell) => Number(cell.replace(/[,%]/g, "").replace(/^(-?)inf$/, "$1Infinity")));
  if (!numbers.some(Number.isNaN)) {
    return (a, b) => (numbers[a] > numbers[b]) - (numbers[a] < numbers[b]);
  }
  const collator = new Intl.Collator("en", { numeric: true });
  return (a, b) => collator.compare(cells[a], cells[b]);
}

function startTable({ columns, opens }) {
  const statuses = columns.find((column) => column.key === "status").cells;
  const labels = columns.filter((column) => column.isLabel);
  const searchTexts = statuses.map((_, graph) =>
    labels.map((column) => column.cells[graph]).join("\n").toLowerCase(),
  );
  // Until a heading is clicked, the failures come first.
  const failed = (graph) => statuses[graph] === "failed";
  const order = [...statuses.keys()].sort((a, b) => failed(b) - failed(a));

  // A second click on a heading reverses the order. Empty cells come last either way.
  function sortBy(cells, heading) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    document.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = comparisonOf(cells);
    order.sort((a, b) => (cells[a] === "") - (cells[b] === "") || sign * compare(a, b));
    showPage(0);
  }

  function showPage(start) {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const matches = order.filter((graph) => words.every((word) => searchTexts[graph].includes(word)));
    const end = Math.min(start + ROWS_PER_PAGE, matches.length);
    const body = document.querySelector("#graphs tbody");
    body.replaceChildren();
    for (const graph of matches.slice(start, end)) {
      fillRow(body.insertRow(), graph);
    }
    const [first, last, all] = [start + 1, end, matches.length].map((number) => number.toLocaleString("en"));
    byId("range").textContent = matches.length ? `${first} to ${last} of ${all}` : "No graph matches";
    byId("previous").disabled = start === 0;
    byId("next").disabled = end === matches.length;
    byId("previous").onclick = () => showPage(start - ROWS_PER_PAGE);
    byId("next").onclick = () => showPage(end);
  }

  // viewer.js opens a drawing when anything with a data-row is clicked.
  function fillRow(row, graph) {
    row.className = statuses[graph];
    for (const column of columns) {
      appendElement(row, "td", column.cells[graph]).classList.toggle("text", column.isLabel);
    }
    if (graph in opens) {
      const button = appendElement(row.cells[0], "button");
      button.append(row.cells[0].firstChild);
      button.className = "open";
      button.dataset.row = opens[graph];
    }
  }

  for (const column of columns) {
    const heading = appendElement(document.querySelector("#graphs thead tr"), "th");
    heading.classList.toggle("text", column.isLabel);
    appendElement(heading, "button", column.title);
    heading.addEventListener("click", () => sortBy(column.cells, heading));
  }
  byId("search").addEventListener("input", () => showPage(0));
  showPage(0);
}

readEmbedded("rows").then(startTable);
