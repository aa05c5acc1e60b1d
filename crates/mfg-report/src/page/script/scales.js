// From numbers to places and colours, as in `axis.rs`, `palette.rs` and `canvas.rs`.

const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

function shareOf({ low, high, logarithmic }, value) {
  const position = logarithmic ? Math.log10 : (own) => own;
  return (position(clamp(value, low, high)) - position(low)) / (position(high) - position(low));
}

// Four digits, and more for values that differ only far behind their first digit.
const digitsFor = ({ low, high }) => 4 + clamp(Math.floor(Math.log10(Math.abs(high) / (high - low))), 0, 10);

function blend(stops, share) {
  const position = clamp(share || 0, 0, 1) * (stops.length - 1);
  const below = Math.min(Math.floor(position), stops.length - 2);
  return stops[below].map((from, channel) => Math.round(from + (stops[below + 1][channel] - from) * (position - below)));
}

const hex = (colour) => `#${colour.map((channel) => channel.toString(16).padStart(2, "0")).join("")}`;

// The `d` of a path through `points`. It breaks at a null.
function trace(points) {
  const step = (at, index) => (at ? `${points[index - 1] ? "L" : "M"}${at.x.toFixed(2)} ${at.y.toFixed(2)}` : "");
  return points.map(step).join("");
}

const marks = (within, name) => [...within.querySelectorAll(`[data-mark="${name}"]`)];

function areaOf(rect) {
  const [left, top, width, height] = ["x", "y", "width", "height"].map((name) => Number(rect.getAttribute(name)));
  return { left, top, width, height };
}

const isWithin = ({ left, top, width, height }, { x, y }, slack) =>
  x >= left - slack && x <= left + width + slack && y >= top - slack && y <= top + height + slack;

// Adds a shape that is no part of the picture, and so of no download.
function addOverlay(svg, tag, attributes) {
  const shape = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
  shape.classList.add("overlay");
  return svg.appendChild(shape);
}

