// The twin of `bars.rs`.

function barsView({ states, actions, peak }, precision) {
  const rowLength = 1 + actions.length;
  const rowOf = (frame, state) => [...frame.subarray(state * rowLength, (state + 1) * rowLength)];
  const names = ["share of players", ...actions];

  function on(svg) {
    const cells = marks(svg, "cell").map((group) => {
      const [track, bar, number] = group.children;
      return { area: areaOf(track), bar, number };
    });
    return {
      draw(frame) {
        cells.forEach(({ area, bar, number }, index) => {
          const share = clamp(frame[index] / (index % rowLength ? 1 : peak) || 0, 0, 1);
          bar.setAttribute("width", (area.width * share).toFixed(2));
          if (number) number.textContent = short(Math.round(frame[index] * 1e3) / 1e3, 3);
        });
      },
      read(frame, at) {
        const index = cells.findIndex(({ area }) => isWithin(area, at, 2));
        if (index < 0) return null;
        const state = Math.floor(index / rowLength);
        const row = (value, column) => ({ name: names[column], value: short(value, Math.min(4, precision.digits)) });
        return { heading: states[state], rows: rowOf(frame, state).map(row), places: [] };
      },
    };
  }

  const table = (frame, number) => ({
    columns: ["state", ...names],
    rows: states.map((name, state) => [name, ...rowOf(frame, state).map(number)]),
  });

  return { table, on };
}

