const lang = document.documentElement.lang;
const collator = new Intl.Collator(lang, { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function numberIn(cell) {
  const text = cell.firstChild.textContent;
  return parseFloat(lang === "pt" ? text.replaceAll(".", "").replace(",", ".") : text.replaceAll(",", ""));
}

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const isLabel = header.classList.contains("label");
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[header.cellIndex];
    return [isLabel ? cell.textContent : numberIn(cell), row];
  });
  // Cells without a number go last in both directions.
  keyed.sort(([a], [b]) => (isLabel ? sign * collator.compare(a, b) : isNaN(a) - isNaN(b) || sign * (a - b) || 0));
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  body.replaceChildren();
  for (const [, row] of keyed) body.append(row);
}

for (const section of document.querySelectorAll(".sortable")) {
  for (const header of section.querySelectorAll("thead th")) {
    header.tabIndex = 0;
    header.onclick = () => sortBy(header);
    header.onkeydown = (event) => event.key === "Enter" && sortBy(header);
  }
  section.querySelector("input").oninput = (event) => {
    const wanted = folded(event.target.value.trim());
    for (const row of section.querySelectorAll("tbody tr")) {
      const labels = [...row.querySelectorAll("th")].map((cell) => cell.textContent).join(" ");
      row.hidden = !folded(labels).includes(wanted);
    }
  };
}
