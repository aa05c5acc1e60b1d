// Brings each figure to life, and the button for the theme.

const VIEWS = { plot: plotView, bars: barsView, roads: roadsView };

function startFigure(figure, { view: about, reel }, frames) {
  const view = VIEWS[about.kind](about, reel.precision);
  const svgs = [...figure.querySelectorAll("svg")];
  const layouts = svgs.map(view.on);
  const controls = figure.querySelector(".controls");
  let frame = frames[reel.first_shown];
  svgs.forEach((svg, index) => watchPointer(svg, (at) => layouts[index].read(frame, at)));

  if (reel.clock !== null) {
    addToClock(reel.clock, controls, reel.times, reel.first_shown, (index) => {
      frame = frames[index];
      for (const layout of layouts) layout.draw(frame);
      for (const caption of marks(figure, "moment")) caption.textContent = moment(reel.clock, reel.times[index]);
    });
  } else if (about.is_over_time && view.times(frame).length) {
    const times = view.times(frame);
    const readout = figure.querySelector(".readout");
    readout.hidden = !about.lines.length;
    addToClock(about.x_label, controls, times, Math.round(0.4 * (times.length - 1)), (index) => {
      for (const layout of layouts) layout.point(times[index]);
      readout.replaceChildren(...view.rowsAt(frame, times[index]).map((row) => rowElement("span", row)));
    });
  }

  const onClick = (name, act) => controls.querySelector(name).addEventListener("click", act);
  const visible = () => svgs.find((svg) => svg.getClientRects().length);
  onClick(".svg", () => download(`${figure.id}.svg`, "image/svg+xml", [svgText(visible())]));
  onClick(".csv", () => download(`${figure.id}.csv`, "text/csv", csvLines(view, reel, frames)));
  controls.hidden = false;
}

function startTheme() {
  const button = document.querySelector("header button");
  const system = matchMedia("(prefers-color-scheme: dark)");
  const { dataset } = document.documentElement;
  const isDark = () => (dataset.theme ? dataset.theme === "dark" : system.matches);
  const name = () => (button.textContent = isDark() ? "Light mode" : "Dark mode");
  button.addEventListener("click", () => {
    dataset.theme = isDark() ? "light" : "dark";
    name();
  });
  system.addEventListener("change", name);
  name();
  button.hidden = false;
}

async function startFigures() {
  for (const figure of document.querySelectorAll("figure")) {
    const data = JSON.parse(figure.querySelector("script").textContent);
    startFigure(figure, data, await unpackFrames(data.reel));
  }
}

startTheme();
const figuresReady = startFigures();
