// The twin of `plot/shading.rs` and `plot/moves.rs`.

const MOVES = [["stay", 0, 0], ["up", 0, -1], ["down", 0, 1], ["left", -1, 0], ["right", 1, 0]];

const cellValue = (shading, frame, row, column) => frame[shading.start + row * shading.columns + column];

// The chance of each move in a cell, or null if it has no arrows.
function chancesIn(moves, frame, row, column) {
  const [down, across] = [moves.rows.indexOf(row), moves.columns.indexOf(column)];
  if (down < 0 || across < 0) return null;
  const start = moves.start + MOVES.length * (down * moves.columns.length + across);
  return [...frame.subarray(start, start + MOVES.length)];
}

function imageOf({ shading, is_downward }, frame) {
  const IMAGE_SIDE = 400;
  const { rows, columns } = shading;
  const pixels = new ImageData(columns, rows);
  const colours = range(256).map((level) => [...blend(PALETTE.shades, level / 255), 255]);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const share = shareOf(shading.colours, cellValue(shading, frame, row, column));
      const colour = Number.isNaN(share) ? [...PALETTE.wall, 255] : colours[Math.round(255 * share)];
      pixels.data.set(colour, 4 * ((is_downward ? row : rows - 1 - row) * columns + column));
    }
  }
  const canvasOf = (width, height) => Object.assign(document.createElement("canvas"), { width, height });
  const enlarged = (cells) => cells * (shading.look === "cells" ? Math.max(1, Math.floor(IMAGE_SIDE / cells)) : 1);
  const small = canvasOf(columns, rows);
  small.getContext("2d").putImageData(pixels, 0, 0);
  const large = canvasOf(enlarged(columns), enlarged(rows));
  const pen = large.getContext("2d");
  pen.imageSmoothingEnabled = false;
  pen.drawImage(small, 0, 0, large.width, large.height);
  return large.toDataURL();
}

function arrowsOf({ shading, moves }, frame, area) {
  const [LONGEST, HEAD, LEAST_CHANCE, LEAST_SHADE] = [0.46, 3.5, 0.05, 0.01];
  const [width, height] = [area.width / shading.columns, area.height / shading.rows];
  const longest = LONGEST * Math.min(width, height) * moves.spacing;
  let d = "";
  for (const row of moves.rows) {
    for (const column of moves.columns) {
      if (!(shareOf(shading.colours, cellValue(shading, frame, row, column)) >= LEAST_SHADE)) continue;
      const tail = { x: area.left + width * (column + 0.5), y: area.top + height * (row + 0.5) };
      chancesIn(moves, frame, row, column).forEach((chance, move) => {
        if (move === 0 || chance < LEAST_CHANCE) return;
        const [, dx, dy] = MOVES[move];
        const at = (along, aside) => ({ x: tail.x + along * dx - aside * dy, y: tail.y + along * dy + aside * dx });
        const length = longest * chance;
        const head = length >= 1.5 * HEAD ? HEAD : 0;
        const tip = at(length, 0);
        d += trace([tail, tip, null, at(length - head, 0.6 * head), tip, at(length - head, -0.6 * head)]);
      });
    }
  }
  return d;
}

