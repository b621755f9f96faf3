// Sorting, searching and folding. Without it, the page shows every row.
const FIRST_ROWS = 10;
const words = new Intl.Collator(undefined, { numeric: true });
const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

for (const grid of document.querySelectorAll(".searchable")) {
  const body = grid.querySelector("tbody");
  const rows = [...body.rows];
  const texts = new Map(rows.map((row) => [row, folded([...row.querySelectorAll(".l")].map((cell) => cell.textContent).join(" "))]));
  const search = Object.assign(document.createElement("input"), { type: "search", placeholder: "Search", ariaLabel: "Search this table" });
  const more = Object.assign(document.createElement("button"), { className: "more" });
  let open = false;

  const show = () => {
    const wanted = folded(search.value).split(/\s+/);
    let found = 0;
    for (const row of rows) {
      const matches = wanted.every((word) => texts.get(row).includes(word));
      found += matches;
      row.hidden = !matches || (!open && found > FIRST_ROWS);
    }
    more.textContent = !found ? "Nothing here matches" : open ? "Show fewer" : `Show all ${found}`;
    more.disabled = !found;
    more.hidden = found > 0 && found <= FIRST_ROWS;
  };

  const titles = [...grid.querySelectorAll("th")];
  titles.forEach((title, column) => {
    const button = Object.assign(document.createElement("button"), { textContent: title.textContent });
    const numeric = title.classList.contains("r");
    title.replaceChildren(button);
    button.onclick = () => {
      const down = title.ariaSort ? title.ariaSort === "ascending" : numeric;
      for (const other of titles) other.ariaSort = null;
      title.ariaSort = down ? "descending" : "ascending";
      rows.sort((first, second) => {
        const [a, b] = [first.cells[column], second.cells[column]];
        if (!numeric) return (down ? -1 : 1) * words.compare(a.textContent, b.textContent);
        const missing = !a.dataset.value - !b.dataset.value; // always last
        return missing || (down ? -1 : 1) * (a.dataset.value - b.dataset.value) || 0;
      });
      body.append(...rows);
      show();
    };
  });

  search.oninput = show;
  more.onclick = () => {
    open = !open;
    show();
  };
  if (rows.length > FIRST_ROWS || grid.querySelector("small")) grid.querySelector(".scroll").before(search);
  grid.append(more);
  show();
}
