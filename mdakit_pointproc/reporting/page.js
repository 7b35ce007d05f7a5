"use strict";
for (const listing of document.querySelectorAll(".listing")) {
  const body = listing.querySelector("tbody");
  const headings = [...listing.querySelectorAll("thead th")];
  listing.querySelector("input")?.addEventListener("input", (event) => {
    const wanted = event.target.value.trim().toLowerCase();
    for (const row of body.rows) {
      row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
    }
  });
  headings.forEach((heading, column) => heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of headings) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    body.append(...[...body.rows].sort((first, second) => {
      const [a, b] = [first.cells[column], second.cells[column]];
      const [x, y] = [a.dataset.size, b.dataset.size];
      if (x && y) return sign * (x - y);
      // Cells without a number go last either way.
      if (x || y) return x ? -1 : 1;
      return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
    }));
  }));
}

function fit() {
  for (const rows of document.querySelectorAll(".rows")) {
    rows.classList.remove("cards");
    rows.classList.toggle("cards", rows.scrollWidth > rows.clientWidth);
  }
}
addEventListener("resize", fit);
addEventListener("toggle", fit, true);
fit();
