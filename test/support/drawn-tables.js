// Reading the tables that `console.log` and the command draw.

/** The text of each cell, row by row. Borders, and the lines around the table, are left out. */
export function drawnCells(lines) {
  return lines
    .filter((line) => line[0] === "│")
    .map((line) =>
      line
        .slice(1, -1)
        .split("│")
        .map((cell) => cell.trim()),
    );
}
