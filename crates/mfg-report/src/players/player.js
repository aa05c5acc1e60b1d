"use strict";

const rgb = (channels) => `rgb(${channels.map(Math.round).join(",")})`;
const blend = (from, to, share) => from.map((channel, index) => channel + (to[index] - channel) * share);

function shade(shades, share) {
  const below = Math.min(3, Math.floor(share * 4));
  return rgb(blend(shades[below], shades[below + 1], share * 4 - below));
}

// Sizes the canvas at twice its CSS pixels, so that it is sharp on dense screens.
function surface(canvas, width, height) {
  canvas.width = 2 * width;
  canvas.height = 2 * height;
  canvas.style.width = `${width}px`;
  const pen = canvas.getContext("2d");
  pen.scale(2, 2);
  pen.font = "14px system-ui, sans-serif";
  pen.textBaseline = "middle";
  return pen;
}

function arrow(pen, x, y, dx, dy, head) {
  const length = Math.hypot(dx, dy);
  const [ux, uy] = [(dx / length) * head, (dy / length) * head];
  pen.beginPath();
  pen.moveTo(x, y);
  pen.lineTo(x + dx, y + dy);
  pen.moveTo(x + dx - ux - uy * 0.6, y + dy - uy + ux * 0.6);
  pen.lineTo(x + dx, y + dy);
  pen.lineTo(x + dx - ux + uy * 0.6, y + dy - uy - ux * 0.6);
  pen.stroke();
}

// Each view sets up its canvas and returns the function that draws one frame.
const views = {
  map(canvas, { rows, columns, shades }) {
    const side = Math.max(2, Math.min(60, Math.floor(760 / Math.max(rows, columns))));
    const pen = surface(canvas, columns * side, rows * side);
    const colours = Array.from({ length: 256 }, (_, byte) => (byte ? shade(shades, (byte - 1) / 254) : "#565e69"));
    const area = rows * columns;
    const spacing = Math.ceil(20 / side);
    return (frame) => {
      for (let at = 0; at < area; at++) {
        pen.fillStyle = colours[frame[at]];
        pen.fillRect((at % columns) * side, Math.floor(at / columns) * side, side, side);
      }
      pen.lineWidth = side > 30 ? 2 : 1;
      for (let row = spacing >> 1; row < rows; row += spacing) {
        for (let column = spacing >> 1; column < columns; column += spacing) {
          const at = row * columns + column;
          const [vertical, horizontal] = [frame[area + at], frame[2 * area + at]];
          const moves = [[0, -1, vertical >> 4], [0, 1, vertical & 15], [-1, 0, horizontal >> 4], [1, 0, horizontal & 15]];
          pen.strokeStyle = frame[at] > 150 ? "#fff" : "#1c2430";
          for (const [dx, dy, chance] of moves.filter((move) => move[2])) {
            const length = (0.47 * side * spacing * chance) / 15;
            arrow(pen, (column + 0.5) * side, (row + 0.5) * side, dx * length, dy * length, Math.min(6, length / 2));
          }
        }
      }
    };
  },

  states(canvas, { states, actions, peak, colours }) {
    const perLine = 6;
    const top = 22 * Math.ceil(actions.length / perLine) + 8;
    const pen = surface(canvas, 860, top + 22 * states.length);
    const colour = (action) => rgb(blend(colours[action % 7], [255, 255, 255], (Math.floor(action / 7) % 3) / 3));
    return (frame) => {
      pen.clearRect(0, 0, canvas.width, canvas.height);
      actions.forEach((name, action) => {
        const [x, y] = [150 + 118 * (action % perLine), 22 * Math.floor(action / perLine)];
        pen.fillStyle = colour(action);
        pen.fillRect(x, y + 4, 14, 14);
        pen.fillStyle = "#1c2430";
        pen.fillText(name, x + 18, y + 12, 96);
      });
      states.forEach((name, state) => {
        const [start, y] = [state * (2 + actions.length), top + 22 * state];
        const share = (frame[start] * 256 + frame[start + 1]) / 65535;
        pen.fillStyle = "#565e69";
        pen.fillRect(150, y + 3, 260 * share, 16);
        pen.fillStyle = "#1c2430";
        pen.fillText(name, 0, y + 12, 144);
        pen.fillText((share * peak).toFixed(3), 156 + 260 * share, y + 12);
        let x = 480;
        actions.forEach((_, action) => {
          const width = (370 * frame[start + 2 + action]) / 255;
          pen.fillStyle = colour(action);
          pen.fillRect(x, y + 3, width, 16);
          x += width;
        });
      });
    };
  },

  network(canvas, { nodes, links }) {
    const extent = (axis) => nodes.reduce(([low, high], [, at]) => [Math.min(low, at[axis]), Math.max(high, at[axis])], [Infinity, -Infinity]);
    const [[left, right], [bottom, top]] = [extent(0), extent(1)];
    const few = nodes.length <= 60;
    const scale = Math.min(760 / (right - left || 1e-300), (nodes.length <= 8 ? 340 : 680) / (top - bottom || 1e-300));
    const places = nodes.map(([, [x, y]]) => [30 + (x - left) * scale, 30 + (top - y) * scale]);
    const pen = surface(canvas, 60 + (right - left) * scale, 60 + (top - bottom) * scale);
    const earlier = new Map();
    // Links that join the same nodes lie side by side.
    const lanes = links.map((link) => earlier.set(`${link}`, (earlier.get(`${link}`) ?? -1) + 1).get(`${link}`));
    pen.textAlign = "center";
    return (frame) => {
      pen.clearRect(0, 0, canvas.width, canvas.height);
      links.forEach(([from, to], link) => {
        const [[x, y], [endX, endY]] = [places[from], places[to]];
        const length = Math.hypot(endX - x, endY - y) || 1;
        const widest = few ? 11 : 5;
        const width = 0.6 + widest * (frame[2 * link] / 255) ** (few ? 2 : 1);
        const aside = (width / 2 + 0.5 + lanes[link] * (widest + 2)) / length;
        const [dx, dy] = [-(endY - y) * aside, (endX - x) * aside];
        pen.strokeStyle = frame[2 * link] ? rgb(blend([0, 114, 178], [230, 110, 0], frame[2 * link + 1] / 255)) : "#b9bfc7";
        pen.lineWidth = width;
        pen.beginPath();
        pen.moveTo(x + dx, y + dy);
        pen.lineTo(endX + dx, endY + dy);
        pen.stroke();
        if (nodes.length <= 8) {
          pen.strokeStyle = "#1c2430";
          pen.lineWidth = 1.5;
          arrow(pen, (x + endX) / 2 + dx, (y + endY) / 2 + dy, (endX - x) / length, (endY - y) / length, 11);
        }
      });
      if (!few) return;
      places.forEach(([x, y], node) => {
        pen.beginPath();
        pen.arc(x, y, 13, 0, 2 * Math.PI);
        pen.fillStyle = "#fff";
        pen.fill();
        pen.strokeStyle = pen.fillStyle = "#1c2430";
        pen.lineWidth = 1;
        pen.stroke();
        pen.fillText(nodes[node][0], x, y + 1, 56);
      });
    };
  },
};

async function start(player) {
  const about = JSON.parse(player.querySelector("script").textContent);
  const packed = Uint8Array.from(atob(about.frames), (letter) => letter.charCodeAt(0));
  const unpacked = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const frames = new Uint8Array(await new Response(unpacked).arrayBuffer());
  const [button, slider, caption, canvas] = ["button", "input", "output", "canvas"].map((tag) => player.querySelector(tag));
  const [draw, count] = [views[about.view](canvas, about), about.captions.length];
  const size = frames.length / count;
  const show = (index) => {
    slider.value = index;
    caption.textContent = about.captions[index];
    draw(frames.subarray(index * size, (index + 1) * size));
  };
  let timer = null;
  button.addEventListener("click", () => {
    const delay = Math.max(40, Math.min(400, 6000 / count));
    timer = timer ? clearInterval(timer) : setInterval(() => show((slider.valueAsNumber + 1) % count), delay);
    button.textContent = timer ? "Pause" : "Play";
  });
  slider.max = count - 1;
  slider.addEventListener("input", () => show(slider.valueAsNumber));
  button.hidden = slider.hidden = count === 1;
  caption.hidden = count === 1 && about.view !== "map";
  show(Math.floor((count - 1) * 0.4));
}

const playersReady = Promise.all([...document.querySelectorAll(".player")].map(start));
