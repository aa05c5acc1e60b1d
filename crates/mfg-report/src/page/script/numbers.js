// A picture's numbers: unpacked as `reel.rs` packed them, and written for people.

async function unpackFrames({ numbers, precision, times }) {
  const deflated = Uint8Array.from(atob(numbers), (letter) => letter.charCodeAt(0));
  const inflating = new Response(deflated).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(inflating).arrayBuffer());
  const count = planes.length / precision.bytes;
  const values = new Float64Array(count);
  const bytes = new DataView(new ArrayBuffer(8));
  for (let place = 0; place < count; place++) {
    for (let plane = 0; plane < precision.bytes; plane++) bytes.setUint8(plane, planes[plane * count + place]);
    values[place] = bytes.getFloat64(0);
  }
  const size = count / times.length;
  return times.map((_, index) => values.subarray(index * size, (index + 1) * size));
}

const rounded = (number, digits) => Number(number.toPrecision(digits));

// As `short` in Rust.
function short(number, digits) {
  if (number === 0 || !Number.isFinite(number)) return String(number);
  const near = rounded(number, digits);
  return Math.abs(near) >= 1e-3 && Math.abs(near) < 1e7 ? String(near) : near.toExponential().replace("e+", "e");
}

// As in "step 6" or "t = 0.4".
const moment = (clock, time, digits = 7) => `${clock}${[...clock].length === 1 ? " =" : ""} ${short(time, digits)}`;

const range = (count) => Array.from({ length: count }, (_, index) => index);

// The place of the item with the least finite `distance`, or -1.
function nearest(items, distance) {
  let [best, least] = [-1, Infinity];
  items.forEach((item, index) => {
    const own = distance(item, index);
    if (own < least) [best, least] = [index, own];
  });
  return best;
}

