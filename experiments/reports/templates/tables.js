// No table hides a column behind a scroll bar.

function fitTable(box) {
  box.classList.remove("wrapped", "listed");
  for (const style of ["wrapped", "listed"]) if (box.scrollWidth > box.clientWidth) box.classList.add(style);
  if (!box.classList.contains("listed")) return;
  const [head, ...rows] = box.querySelector("table").rows;
  for (const row of rows) for (const cell of row.cells) cell.dataset.title = head.cells[cell.cellIndex].textContent;
}

const fitTables = () => document.querySelectorAll(".scroll").forEach(fitTable);
addEventListener("resize", fitTables);
addEventListener("toggle", fitTables, true);
fitTables();
