//! The reports in a real browser. Set `CHROMIUM` if the program is not `chromium` on the path.

use std::process::Command;

use crate::Desk;
use crate::faults::HOSTILE;

/// Moves the slider to both ends, and writes what it saw into the page's title.
const PROBE: &str = r#"<script>
playersReady.then(() => {
  const [slider, caption, canvas] = ["input", "output", "canvas"].map((tag) => document.querySelector(`.player ${tag}`));
  const show = (frame) => {
    slider.value = frame;
    slider.dispatchEvent(new Event("input"));
    return [caption.textContent.split(",")[0], canvas.toDataURL()];
  };
  const [first, last] = [show(1), show(slider.max)];
  document.title = `${first[0]} to ${last[0]}; redrawn ${first[1] !== last[1]}; fetched ${performance.getEntriesByType("resource").length}`;
});
</script>"#;

#[test]
#[ignore = "needs Chromium"]
fn the_slider_redraws_each_kind_of_picture() {
    let desk = Desk::new();
    desk.write("hostile.json", HOSTILE);
    for (model, last) in [("four-rooms", 15), ("sis", 50), ("braess", 20), ("hostile.json", 3)] {
        desk.succeed(&format!("solve {model} --out result"));
        desk.write(
            "probe.html",
            desk.read("result/report.html")
                .replace("</body>", &format!("{PROBE}</body>")),
        );
        let mut browser = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
        browser.args("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync".split(' '));
        // Chromium refuses to start as root with its sandbox on.
        #[cfg(unix)]
        browser.args(
            (std::os::unix::fs::MetadataExt::uid(&desk.path("probe.html").metadata().unwrap()) == 0)
                .then_some("--no-sandbox"),
        );
        browser.args([
            format!("--user-data-dir={}", desk.path("profile").display()),
            "--virtual-time-budget=20000".into(),
            "--dump-dom".into(),
        ]);
        let page = desk
            .finish(browser.arg(format!("file://{}", desk.path("probe.html").display())))
            .out;
        let title = page
            .split_once("<title>")
            .and_then(|(_, rest)| rest.split_once("</title>"))
            .map(|(title, _)| title);
        assert_eq!(
            title,
            Some(&*format!("step 1 to step {last}; redrawn true; fetched 0")),
            "{model}"
        );
    }
}
