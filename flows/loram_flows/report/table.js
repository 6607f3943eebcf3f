(async () => {
  const PAGE = 50;
  const number = (x) => (x !== 0 && (x >= 1e9 || x < 1e-3) ? x.toExponential(2) : x.toLocaleString("en"));
  const percent = (x) => `${Number((100 * x).toPrecision(3))}%`;
  // Key, heading, and for numbers their format.
  const COLUMNS = [
    ["name", "Name"], ["status", "Status"], ["change", "Change"],
    ["nodes", "Nodes", number], ["edges", "Edges", number], ["removed_cycle", "Cut", number],
    ["removed_share", "Weight removed", percent], ["objective", "Objective", number],
    ["gap", "Gap", percent], ["lam", "λ", number], ["shd", "SHD", number], ["seconds", "Seconds", number],
  ];

  const data = await embedded("rows");
  for (const [key, , format] of COLUMNS) {
    if (format) data[key] = data[key].map((x) => (x === null ? null : x === "inf" ? Infinity : Number(x)));
  }
  const columns = COLUMNS.filter(([key]) => key !== "shd" || data.shd.some((x) => x !== null));
  const searchable = data.name.map((name, i) => `${name}\n${data.status[i]}\n${data.change[i]}`.toLowerCase());
  const collator = new Intl.Collator("en", { numeric: true });
  const order = data.name.map((_, i) => i);
  let matches = order;
  let start = 0;

  function draw() {
    const body = document.querySelector("tbody");
    body.replaceChildren();
    for (const i of matches.slice(start, start + PAGE)) {
      const row = body.insertRow();
      row.className = data.status[i];
      for (const [key, , format] of columns) {
        const value = data[key][i];
        row.insertCell().textContent = value === null ? "" : format ? format(value) : value;
      }
      const [name] = row.cells;
      if (i in data.opens) {
        const button = Object.assign(document.createElement("button"), { className: "open", textContent: data.name[i] });
        button.dataset.row = data.opens[i];
        name.replaceChildren(button);
      } else if (data.status[i] !== "failed") {
        name.className = "undrawn";
        name.title = `Not drawn in this page. For its edges: ${byId("export").textContent}`;
      }
    }
    const end = Math.min(start + PAGE, matches.length);
    byId("range").textContent = matches.length
      ? `${number(start + 1)} to ${number(end)} of ${number(matches.length)}`
      : "No graph matches";
    byId("previous").disabled = start === 0;
    byId("next").disabled = end === matches.length;
  }

  function search() {
    const wanted = byId("search").value.trim().toLowerCase();
    matches = order.filter((i) => searchable[i].includes(wanted));
    start = 0;
    draw();
  }

  function sort(heading, key, numeric) {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const values = data[key];
    order.sort((i, j) => {
      const a = values[i], b = values[j];
      if (a === null || b === null) return (a === null) - (b === null);
      return sign * (numeric ? (a > b) - (a < b) : collator.compare(a, b));
    });
    search();
  }

  for (const [key, title, format] of columns) {
    const heading = document.querySelector("thead tr").appendChild(document.createElement("th"));
    heading.appendChild(document.createElement("button")).textContent = title;
    heading.addEventListener("click", () => sort(heading, key, Boolean(format)));
  }
  byId("search").addEventListener("input", search);
  byId("previous").addEventListener("click", () => { start -= PAGE; draw(); });
  byId("next").addEventListener("click", () => { start += PAGE; draw(); });
  order.sort((i, j) => (data.status[j] === "failed") - (data.status[i] === "failed"));
  search();
})();
