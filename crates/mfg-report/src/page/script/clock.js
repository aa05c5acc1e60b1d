// The play button and the slider. Pictures whose time has the same name move together.

const clocks = new Map();

// `show` takes the place of a time among `times`.
function addToClock(name, controls, times, first, show) {
  // A whole play takes about this many milliseconds, within these limits for one frame. Of many frames it skips some.
  const [PLAY, QUICKEST, SLOWEST] = [6000, 40, 400];
  const [button, slider, output] = [".play", "input", "output"].map((part) => controls.querySelector(part));
  if (!clocks.has(name)) clocks.set(name, { members: [], timer: null, time: times[first] });
  const clock = clocks.get(name);

  let shown = null;
  const follow = () => {
    const index = nearest(times, (time) => Math.abs(time - clock.time));
    if (index === shown) return;
    shown = slider.value = index;
    output.textContent = moment(name, times[index]);
    slider.setAttribute("aria-valuetext", output.textContent);
    show(index);
  };
  const moveTo = (index) => {
    clock.time = times[index];
    for (const member of clock.members) member.follow();
    refreshTip?.();
  };
  const setTimer = (timer) => {
    clearInterval(clock.timer);
    clock.timer = timer;
    for (const member of clock.members) member.button.textContent = timer ? "Pause" : "Play";
  };

  button.addEventListener("click", () => {
    const last = times.length - 1;
    const stride = Math.ceil((QUICKEST * times.length) / PLAY);
    const advance = () => moveTo(shown === last ? 0 : Math.min(last, shown + stride));
    setTimer(clock.timer ? null : setInterval(advance, clamp(PLAY / times.length, QUICKEST, SLOWEST)));
  });
  slider.max = times.length - 1;
  slider.addEventListener("input", () => {
    setTimer(null);
    moveTo(slider.valueAsNumber);
  });
  clock.members.push({ follow, button });
  follow();
}

