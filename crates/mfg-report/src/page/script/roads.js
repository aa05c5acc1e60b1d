// The twin of `roads.rs`.

function roadsView({ links, most, colours }, precision) {
  const [THINNEST, EMPTY, LEAST_SHARE] = [0.8, "#9aa1ab", 1e-6];
  // The pointer reads a link within this many pixels.
  const REACH = 14;
  const names = ["vehicles", "time over free-flow time"];
  const stateOf = (frame, link) => [frame[2 * link], frame[2 * link + 1]];

  function distance([fromX, fromY, toX, toY], at) {
    const [dx, dy] = [toX - fromX, toY - fromY];
    const along = clamp(((at.x - fromX) * dx + (at.y - fromY) * dy) / (dx * dx + dy * dy) || 0, 0, 1);
    return Math.hypot(fromX + along * dx - at.x, fromY + along * dy - at.y);
  }

  function on(svg) {
    const [group] = marks(svg, "links");
    const paths = [...group.children];
    const widest = Number(group.dataset.widest);
    const segments = paths.map((path) => path.getAttribute("d").slice(1).split(" ").map(Number));
    return {
      draw(frame) {
        paths.forEach((path, link) => {
          const [vehicles, slowdown] = stateOf(frame, link);
          const share = vehicles / most > LEAST_SHARE ? vehicles / most : 0;
          path.setAttribute("stroke", share ? hex(blend(PALETTE.delays, shareOf(colours, slowdown))) : EMPTY);
          path.setAttribute("stroke-width", (THINNEST + widest * share).toFixed(2));
        });
      },
      read(frame, at) {
        const link = nearest(segments, (segment) => distance(segment, at));
        if (link < 0 || distance(segments[link], at) > REACH) return null;
        const [number, from, to] = links[link];
        const [fromX, fromY, toX, toY] = segments[link];
        const row = (value, index) => ({ name: names[index], value: short(value, Math.min(4, precision.digits)) });
        return {
          heading: `link ${number}: ${from} → ${to}`,
          rows: stateOf(frame, link).map(row),
          places: [{ x: (fromX + toX) / 2, y: (fromY + toY) / 2 }],
        };
      },
    };
  }

  const table = (frame, number) => ({
    columns: ["link", "from", "to", ...names],
    rows: links.map((link, index) => [...link, ...stateOf(frame, index).map(number)]),
  });

  return { table, on };
}

