// The twin of `plot/lines.rs`.

function pointsOf(line, frame) {
  const column = (index, place) => frame[line.start + index * line.count + place];
  const point = (place) => ({
    line,
    x: column(0, place),
    y: column(1, place),
    band: line.has_band ? [column(2, place), column(3, place)] : null,
  });
  return range(line.count).map(point);
}

function drawLine(group, line, frame, place) {
  const points = pointsOf(line, frame);
  const places = points.map(({ x, y }) => place(x, y));
  for (const path of marks(group, "line")) path.setAttribute("d", trace(places));
  for (const path of marks(group, "dots")) {
    path.setAttribute("d", places.filter(Boolean).map((at) => `${trace([at])}h0`).join(""));
  }
  for (const path of marks(group, "band")) {
    const edge = (side) => points.map(({ x, band }) => place(x, band[side])).filter(Boolean);
    path.setAttribute("d", trace([...edge(0), ...edge(1).reverse()]));
  }
}

// The point of each line that has one at `x`, but for lines in the background.
function pointsAt(lines, frame, x) {
  const plain = lines.filter((line) => !line.is_thin && !line.is_scattered);
  return plain.flatMap((line) => pointsOf(line, frame).find((point) => point.x === x && !Number.isNaN(point.y)) ?? []);
}

// The points to read when the pointer is `at` a place: those of all lines at the nearest x, or the nearest dot.
function pointsNear(lines, frame, at, place) {
  // Along a line, a step sideways counts this many times a step up or down.
  const SIDEWAYS = 8;
  const hasForeground = lines.some((line) => !line.is_thin);
  const points = lines.filter((line) => !line.is_thin || !hasForeground).flatMap((line) => pointsOf(line, frame));
  const distance = ({ line, x, y }) => {
    const own = place(x, y);
    return own ? Math.hypot((own.x - at.x) * (line.is_scattered ? 1 : SIDEWAYS), own.y - at.y) : Infinity;
  };
  const best = points[nearest(points, distance)];
  if (!best) return [];
  const together = pointsAt(lines, frame, best.x);
  return together.length ? together : [best];
}

