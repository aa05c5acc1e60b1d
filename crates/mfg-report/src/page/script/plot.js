// The twin of the view with two axes.
//
// Each view has a `table` of a frame, and is laid `on` an SVG, where it can `draw` a frame and `read` one at a place.
// A reading has a heading, rows of a name and a value, and the places of the points that were read.

function plotView(plot, precision) {
  const { lines, shading, moves } = plot;
  const write = (number, axis) => short(number, Math.min(precision.digits, axis ? digitsFor(axis) : 4));

  const middle = ({ low, high }, index, count) => {
    if (moves) return index * moves.block;
    const value = low + ((high - low) * (index + 0.5)) / count;
    // Rounding must not turn 0 into 1e-17.
    return Math.abs(value) < 1e-12 * (high - low) ? 0 : rounded(value, 12);
  };
  const cellX = (column) => middle(plot.x, column, shading.columns);
  const cellY = (row) => plot.row_names[row] ?? middle(plot.y, row, shading.rows);

  const xOrName = (x, write) => plot.column_names[x] ?? write(x);

  function lineRow({ line, y, band }) {
    const spread = band ? ` (${write(band[0], plot.y)} to ${write(band[1], plot.y)})` : "";
    return { colour: line.colour % 7, name: line.label || plot.y_label, value: write(y, plot.y) + spread };
  }

  function readCell(frame, row, column) {
    const value = cellValue(shading, frame, row, column);
    const y = cellY(row);
    const where = typeof y === "string" ? y : moment(plot.y_label, y, digitsFor(plot.y));
    const heading = `${moment(plot.x_label, cellX(column), digitsFor(plot.x))}, ${where}`;
    if (Number.isNaN(value)) return { heading, rows: [{ name: moves ? "a wall" : "no value" }], places: [] };
    const chances = (moves && chancesIn(moves, frame, row, column)) ?? [];
    const rows = chances.map((chance, move) => ({ name: MOVES[move][0], value: short(chance, 3) }));
    return { heading, rows: [{ name: shading.label, value: write(value) }, ...rows], places: [] };
  }

  function table(frame, number) {
    const hasBands = lines.some((line) => line.has_band);
    const columns = [plot.x_label, plot.y_label];
    if (lines.length) columns.unshift("series");
    if (hasBands) columns.push("band low", "band high");
    const rows = [];
    for (const { line, x, y, band } of lines.flatMap((line) => pointsOf(line, frame))) {
      if (!Number.isNaN(x)) rows.push([line.label, xOrName(x, number), ...[y, ...(band ?? [])].map(number)]);
    }
    if (!shading) return { columns, rows };
    columns.push(shading.label, ...(moves ? MOVES.map(([name]) => name) : []));
    const before = lines.length ? [shading.label] : [];
    const between = hasBands ? ["", ""] : [];
    for (const row of range(shading.rows)) {
      for (const column of range(shading.columns)) {
        const value = cellValue(shading, frame, row, column);
        if (Number.isNaN(value)) continue;
        const chances = (moves && chancesIn(moves, frame, row, column)) ?? [];
        rows.push([...before, cellX(column), cellY(row), ...between, ...[value, ...chances].map(number)]);
      }
    }
    return { columns, rows };
  }

  // The times along x.
  function times(frame) {
    const ofLines = lines.flatMap((line) => pointsOf(line, frame).map(({ x }) => x)).filter(Number.isFinite);
    const all = ofLines.length || !shading ? ofLines : range(shading.columns).map(cellX);
    return [...new Set(all)].sort((one, other) => one - other);
  }

  function on(svg) {
    const area = areaOf(marks(svg, "area")[0]);
    const flip = (share) => (plot.is_downward ? share : 1 - share);
    const across = (x) => area.left + area.width * shareOf(plot.x, x);
    const place = (x, y) =>
      Number.isFinite(x) && Number.isFinite(y) ? { x: across(x), y: area.top + area.height * flip(shareOf(plot.y, y)) } : null;
    let cursor = null;
    return {
      draw(frame) {
        marks(svg, "series").forEach((group, index) => drawLine(group, lines[index], frame, place));
        for (const image of marks(svg, "cells")) image.setAttribute("href", imageOf(plot, frame));
        const arrows = moves && arrowsOf(plot, frame, area);
        for (const path of marks(svg, "arrows")) path.setAttribute("d", arrows);
      },
      // Marks a time along x.
      point(time) {
        cursor ??= addOverlay(svg, "path", { class: "cursor", stroke: "#8c949e", "stroke-width": 1.5 });
        cursor.setAttribute("d", `M${across(time)} ${area.top}v${area.height}`);
      },
      read(frame, at) {
        if (!isWithin(area, at, shading ? 0 : 10)) return null;
        if (shading) {
          const cell = (share, count) => clamp(Math.floor(share * count), 0, count - 1);
          const row = cell(flip((at.y - area.top) / area.height), shading.rows);
          return readCell(frame, row, cell((at.x - area.left) / area.width, shading.columns));
        }
        const points = pointsNear(lines, frame, at, place);
        if (!points.length) return null;
        const heading = xOrName(points[0].x, (x) => moment(plot.x_label, x, Math.max(6, digitsFor(plot.x))));
        return { heading, rows: points.map(lineRow), places: points.map(({ x, y }) => place(x, y)) };
      },
    };
  }

  // The lines' values at a time along x.
  function rowsAt(frame, time) {
    const plain = lines.filter((line) => !line.is_thin);
    const atTime = (points) => points[nearest(points, ({ x }) => Math.abs(x - time))] ?? [];
    return plain.flatMap((line) => atTime(pointsOf(line, frame))).filter(({ x }) => x === time).map(lineRow);
  }

  return { table, times, rowsAt, on };
}

