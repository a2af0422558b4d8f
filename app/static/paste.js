// A block of cells pasted from a spreadsheet.

// Its rows of cells, or undefined if the text is one cell.
export function blockIn(event) {
  const text = event.clipboardData.getData("text/plain");
  const rows = text.split(/\r\n?|\n/).filter((line) => line.trim()).map((line) => line.split("\t").map((cell) => cell.trim()));
  return rows.length > 1 || rows[0]?.length > 1 ? rows : undefined;
}

const isTenor = (cell) => /^(\d+ ?[dwmy][a-z]*|o\/?n)$/i.test(cell);
const hasFigure = (cell) => /^[-−+]?[\d.,]/.test(cell) || isTenor(cell);

// As rows of figures: a curve laid along a row is turned, and a header is dropped.
export function figuresOf(block) {
  const isAcross = block.length === 2 && block[0].filter(isTenor).length > 1;
  const rows = isAcross ? block[0].map((_, at) => block.map((row) => row[at] ?? "")).filter(([time, value]) => isTenor(time) && value) : block;
  return rows[0]?.some(hasFigure) ? rows : rows.slice(1);
}

// The unit that a header gives, which then counts for more than the table's.
export function unitIn(block, column) {
  return block[0].some(hasFigure) ? "" : (/\b(bps?)\b|%/i.exec(block[0][column] ?? "")?.[0] ?? "");
}
