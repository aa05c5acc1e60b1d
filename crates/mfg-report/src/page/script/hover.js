// Values under the pointer, or under a finger.

const tip = document.body.appendChild(Object.assign(document.createElement("div"), { className: "tip", hidden: true }));

// Reads the picture under the pointer again; null if there is none.
let refreshTip = null;

// Users' names enter the page only as text nodes.
function rowElement(tag, { colour, name, value }) {
  const element = document.createElement(tag);
  if (colour !== undefined) {
    element.append(Object.assign(document.createElement("span"), { className: `line-${colour}`, textContent: "●\u00a0" }));
  }
  element.append(value === undefined ? name : `${name}: ${value}`);
  return element;
}

function clearTip() {
  tip.hidden = true;
  for (const ring of document.querySelectorAll(".ring")) ring.remove();
}

function hideTip() {
  refreshTip = null;
  clearTip();
}

function showTip(svg, { heading, rows, places }, pointer) {
  const GAP = 14;
  tip.replaceChildren(...[{ name: heading }, ...rows].map((row) => rowElement("div", row)));
  Object.assign(tip.style, { left: 0, top: 0 });
  tip.hidden = false;
  const { clientWidth, clientHeight } = document.documentElement;
  const beside = (at, size, room) => Math.max(0, at + GAP + size <= room ? at + GAP : at - GAP - size);
  const [width, height] = [tip.offsetWidth, tip.offsetHeight];
  tip.style.left = `${beside(pointer.x, width, clientWidth)}px`;
  tip.style.top = `${beside(pointer.y, height, clientHeight)}px`;
  for (const { x, y } of places.filter(Boolean)) {
    addOverlay(svg, "circle", { class: "ring", cx: x, cy: y, r: 4.5, fill: "none", stroke: "currentColor", "stroke-width": 1.5 });
  }
}

// `read` takes a place in the SVG's own units.
function watchPointer(svg, read) {
  const follow = (event) => {
    const pointer = new DOMPoint(event.clientX, event.clientY);
    refreshTip = () => {
      clearTip();
      const reading = read(pointer.matrixTransform(svg.getScreenCTM().inverse()));
      if (reading) showTip(svg, reading, pointer);
    };
    refreshTip();
  };
  svg.addEventListener("pointermove", follow);
  svg.addEventListener("pointerdown", follow);
  // A finger's reading stays until the next touch.
  svg.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hideTip());
}

addEventListener("scroll", hideTip);
addEventListener("pointerdown", hideTip, { capture: true });

