// Uses a page as a reader would, inside a frame of a given width, and reports what it saw.

const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

async function open(html, width) {
  const frame = Object.assign(document.createElement("iframe"), { width, height: 800, srcdoc: html });
  await new Promise((loaded) => document.body.insertBefore(frame, document.body.firstChild).addEventListener("load", loaded));
  return frame.contentWindow;
}

async function downloaded(page, button) {
  let blob;
  page.URL.createObjectURL = (given) => ((blob = given), "data:,");
  page.HTMLAnchorElement.prototype.click = () => {};
  button.click();
  return blob.text();
}

// The first reading that the pointer gets, on its way over the picture.
function hover(page, svg) {
  const { left, top, width, height } = svg.getBoundingClientRect();
  const tip = page.document.querySelector(".tip");
  for (let down = 0.5; down < 1.5; down += 0.02) {
    for (const across of [0.5, 0.3]) {
      const at = { clientX: left + across * width, clientY: top + (down % 1) * height };
      svg.dispatchEvent(new page.PointerEvent("pointermove", at));
      if (!tip.hidden) return [...tip.children].map((row) => row.textContent);
    }
  }
  return null;
}

// The numbers in the marks that the script redraws.
function geometry(svg) {
  const marks = svg.querySelectorAll(
    ["line", "band", "dots", "arrows"].map((name) => `[data-mark=${name}]`) + ",[data-mark=cell] *,[data-mark=links] *",
  );
  const attributes = (mark) => ["d", "width", "stroke-width"].map((name) => mark.getAttribute(name));
  return ([...marks].flatMap((mark) => [...attributes(mark), mark.textContent]).join(" ").match(/-?[\d.]+/g) ?? []).map(Number);
}

// The most pixels by which the script's drawing differs from the one in the file, at the file's time.
function drift(page, svg, original) {
  const figure = svg.closest("figure");
  const { reel } = JSON.parse(figure.querySelector("script").textContent);
  if (reel.clock !== null) {
    Object.assign(figure.querySelector("input"), { value: reel.first_shown }).dispatchEvent(new page.Event("input"));
  }
  const [drawn, stored] = [svg, original].map(geometry);
  return drawn.length === stored.length ? Math.max(0, ...drawn.map((at, index) => Math.abs(at - stored[index]))) : 1e9;
}

function cutTexts(svg) {
  const whole = svg.getBoundingClientRect();
  const isCut = (text) => {
    const own = text.getBoundingClientRect();
    return own.width && (own.left < whole.left - 1 || own.right > whole.right + 1 || own.bottom > whole.bottom + 1);
  };
  return [...svg.querySelectorAll("text")].filter(isCut).map((text) => text.textContent);
}

async function slide(page, figure, svg) {
  const [slider, output, play] = ["input", "output", ".play"].map((part) => figure.querySelector(part));
  if (!slider) return null;
  const start = slider.value;
  const show = (index) => {
    slider.value = index;
    slider.dispatchEvent(new page.Event("input"));
    return { time: output.textContent, drawing: svg.innerHTML };
  };
  const [last, first] = [show(slider.max), show(0)];
  play.click();
  for (let waits = 0; waits < 500 && slider.value === "0"; waits++) await pause(10);
  const plays = slider.value !== "0" && play.textContent === "Pause";
  show(start);
  return { from: first.time, to: last.time, redraws: first.drawing !== last.drawing, plays };
}

async function examine(html, width) {
  const page = await open(html, width);
  await page.eval("figuresReady");
  const { document } = page;
  const originals = new DOMParser().parseFromString(html, "text/html").querySelectorAll("figure svg");
  const svgs = [...document.querySelectorAll("figure svg")];
  const shown = svgs.filter((svg) => svg.getClientRects().length);
  const drifts = shown.map((svg) => drift(page, svg, originals[svgs.indexOf(svg)]));
  const figures = {};
  for (const [index, svg] of shown.entries()) {
    const figure = svg.closest("figure");
    const file = new DOMParser().parseFromString(await downloaded(page, figure.querySelector(".svg")), "image/svg+xml");
    const row = [...figure.parentElement.querySelectorAll("svg")].map((own) => own.getBoundingClientRect().width);
    figures[figure.id] = {
      drift: drifts[index],
      cut: cutTexts(svg),
      text_size: (13 * svg.getBoundingClientRect().width) / svg.viewBox.baseVal.width,
      share_of_width: row.reduce((sum, own) => sum + own) / document.body.clientWidth,
      has_colour_bar: Boolean(svg.querySelector("[data-mark=colour-bar]")),
      is_svg_file: !file.querySelector("parsererror, .overlay") && file.documentElement.localName === "svg",
      csv: await downloaded(page, figure.querySelector(".csv")),
      tip: hover(page, svg),
      slider: await slide(page, figure, svg),
    };
  }
  const colours = () => [page.getComputedStyle(document.body).backgroundColor, page.getComputedStyle(shown[0]).fill];
  const before = colours();
  document.querySelector("header button").click();
  return {
    figures,
    themes: [before, colours()],
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    fetched: page.performance.getEntriesByType("resource").length,
    injected: document.querySelectorAll("b").length,
  };
}

// Writes its findings to the browser's log, on one line.
async function probe(html, widths) {
  const findings = [];
  try {
    for (const width of widths) findings.push(await examine(html, width));
  } catch (error) {
    findings.push({ error: error.stack });
  }
  console.log(`<findings>${JSON.stringify(findings)}<findings>`);
}
