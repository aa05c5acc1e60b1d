// A picture as an SVG file, and its data as a CSV file.

function download(name, type, parts) {
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(new Blob(parts, { type }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// The picture as it stands. Its own attributes hold the light colours, whatever the page's theme.
function svgText(svg) {
  const copy = svg.cloneNode(true);
  for (const overlay of copy.querySelectorAll(".overlay")) overlay.remove();
  return new XMLSerializer().serializeToString(copy);
}

// As in `table.rs`, text that a spreadsheet would run as a formula gets a leading apostrophe.
function csvCell(cell) {
  if (typeof cell === "number") return String(cell);
  const isFormula = /^[\t\r]/.test(cell) || (/^\s*[=+\-@]/.test(cell) && !Number.isFinite(Number(cell)));
  const text = isFormula ? `'${cell}` : cell;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

// The lines of the CSV file, for all times.
function csvLines(view, reel, frames) {
  const number = (value) => rounded(value, reel.precision.digits);
  const lines = [];
  frames.forEach((frame, index) => {
    const { columns, rows } = view.table(frame, number);
    const write = (time, cells) => {
      const padded = columns.map((_, column) => cells[column] ?? "");
      lines.push(`${(reel.clock === null ? padded : [time, ...padded]).map(csvCell).join(",")}\n`);
    };
    if (index === 0) write(reel.clock, columns);
    for (const row of rows) write(rounded(reel.times[index], 12), row);
  });
  // Without a byte-order mark, Excel misreads all but ASCII. With one, some other readers misname the first column.
  return lines.some((line) => /[^\0-\x7f]/.test(line)) ? ["\ufeff", ...lines] : lines;
}

