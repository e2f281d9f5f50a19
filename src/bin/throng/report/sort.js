// Sorts the table of problems by the column whose heading is clicked, and back on a second click.

/**
 * A cell with no key is a time that never came, and so the longest.
 * @param {HTMLTableRowElement} row
 * @param {number} column
 * @returns {number}
 */
function keyOf(row, column) {
  return Number(row.cells[column].dataset.key ?? Number.MAX_VALUE);
}

/**
 * @param {HTMLTableElement} table
 * @param {HTMLTableCellElement} heading
 * @returns {void}
 */
function sortBy(table, heading) {
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of table.rows[0].cells) {
    other.ariaSort = null;
  }
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const column = heading.cellIndex;
  const rows = [...table.tBodies[0].rows];
  rows.sort((a, b) => sign * (keyOf(a, column) - keyOf(b, column)));
  for (const row of rows) {
    table.tBodies[0].append(row);
  }
}

const problems = document.getElementById("problems");
if (problems instanceof HTMLTableElement) {
  for (const heading of problems.rows[0].cells) {
    heading.addEventListener("click", () => sortBy(problems, heading));
  }
}
