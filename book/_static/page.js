// Fits tables to a narrow screen, and mends what the theme leaves out for keyboards and screen readers.
(() => {
  const NARROW = 520; // pixels
  const TALL = 6; // lines in a row
  const WORDY = 30; // letters in a cell

  // A table that would be cut off, or squeezed to a word a line, becomes one card for each row.
  function fit(table) {
    const room = table.parentElement.clientWidth;
    if (!room || !table.tHead) return;
    table.classList.remove("sb-cards");
    const labels = [...table.tHead.rows[0].cells].map((cell) => cell.textContent.trim());
    const cells = [...table.querySelectorAll("td")];
    const line = parseFloat(getComputedStyle(table).lineHeight);
    const squeezed = room < NARROW && cells.some((cell) => cell.offsetHeight > TALL * line);
    if (table.offsetWidth <= room + 1 && !squeezed) return;
    for (const cell of cells) {
      if (cell.colSpan === 1) cell.dataset.label = labels[cell.cellIndex];
      cell.classList.toggle("sb-wordy", cell.textContent.length > WORDY);
      cell.classList.toggle("sb-blank", !cell.textContent.trim() && !cell.querySelector(".math"));
    }
    table.classList.add("sb-cards");
  }

  function fitAll() {
    document.querySelectorAll("article table").forEach(fit);
    for (const box of document.querySelectorAll("article pre")) {
      if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
    }
  }

  window.addEventListener("load", () => {
    fitAll();
    window.addEventListener("resize", fitAll);
    document.addEventListener("toggle", fitAll, true);
    for (const entry of document.querySelectorAll(".citation-list > .citation")) entry.setAttribute("role", "listitem");
  });
})();
