//! Pages and charts, as far as they can be judged without a browser.

use mfg_report::{Chart, Page, Player, Series, Tone, still_picture};

const LIMIT: usize = 5_000_000;

/// A number from 0 to 1 that looks random, so that nothing compresses.
fn noise(index: usize) -> f64 {
    let mixed = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ (mixed >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 11) as f64 / (1_u64 << 53) as f64
}

/// The corners of the first line of `svg`.
fn corners(svg: &str) -> Vec<(f64, f64)> {
    let element = svg.lines().find(|line| line.contains("data-mark=\"line\"")).unwrap();
    let path = element.split('"').nth(1).unwrap();
    let pairs = path.split(['M', 'L']).filter_map(|pair| pair.split_once(' '));
    pairs.map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).collect()
}

#[test]
fn a_straight_line_is_drawn_straight() {
    let slope = Series::new(
        "slope",
        (0..=300).map(|step| (f64::from(step), f64::from(step).mul_add(0.37, 1.0))),
    );
    let points = corners(&Chart::new("A slope", "x", "y").with(slope).svg());
    let [(left, low), (right, high)] = [points[0], points[300]];
    let off_the_line = |&(x, y): &(f64, f64)| (y - low - (high - low) * (x - left) / (right - left)).abs();
    assert!(points.iter().map(off_the_line).fold(0.0, f64::max) < 0.02);
}

#[test]
fn a_line_breaks_where_a_number_is_missing() {
    let points = [1.0, 2.0, f64::NAN, 2.0, 1.0]
        .into_iter()
        .zip(0..)
        .map(|(y, x)| (f64::from(x), y));
    let svg = Chart::new("A gap", "x", "y").with(Series::new("y", points)).svg();
    let line = svg.lines().find(|line| line.contains("data-mark=\"line\"")).unwrap();
    assert_eq!((line.matches('M').count(), corners(&svg).len()), (2, 4));
}

#[test]
fn awkward_numbers_and_text_still_give_pictures() {
    let text = "</svg></script><b>\"\u{1}";
    let lists = [
        vec![],
        vec![0.0],
        vec![0.0, 0.0],
        vec![-1.0, 5e-324],
        vec![1e300, f64::NAN, -1e300, f64::INFINITY],
        vec![1.0, 1.0 + 1e-15],
    ];
    for values in lists {
        let pairs = || values.iter().map(|&value| (value, value));
        let series = Series::new(text, pairs()).with_band(pairs());
        let chart = Chart::new(text, text, text)
            .with_note(text)
            .with(series.clone())
            .with(series.dashed());
        let ends = (*values.first().unwrap_or(&0.0), *values.last().unwrap_or(&0.0));
        let charts = [
            chart.clone().log_x().log_y(),
            chart.clone().with_field(text, ends, ends, vec![values.clone(); 2]),
            chart.clone().with_field(text, ends, ends, vec![values.clone(), vec![]]),
            chart
                .clone()
                .with_strips(text, ends, vec![(text.into(), values.clone())]),
            chart,
        ];
        let names = vec![text.to_string(); values.len()];
        let nodes: Vec<_> = values.iter().map(|&value| (text.to_string(), [value, value])).collect();
        let links: Vec<_> = (0..values.len()).map(|node| [node, 0]).collect();
        let mut page = Page::new(text);
        page.player(&Player::charts(text, &charts.clone().map(|chart| (ends.0, chart))));
        page.player(&Player::states(
            &names,
            &names,
            values.len(),
            |_, at| values[at],
            |at, _, _| values[at],
        ));
        page.player(&Player::network(&nodes, &links, values.len(), 1.0, |at, link| {
            [values[at], values[link]]
        }));
        page.facts([(text, text)]);
        page.listing(text);
        for chart in &charts {
            page.chart(chart);
            let svg = chart.svg();
            assert_eq!(svg.matches("</svg>").count(), 1);
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{values:?}: {svg}");
        }
        let html = page.html();
        assert!(!html.contains("<b>") && !html.contains('\u{1}'));
        assert_eq!(html.matches("</script>").count(), html.matches("<figure").count() + 1);
    }
}

#[test]
fn large_moving_pictures_keep_fewer_times_and_say_so() {
    const SIDE: usize = 310;
    let cells: Vec<[usize; 2]> = (0..SIDE * SIDE).map(|cell| [cell / SIDE, cell % SIDE]).collect();
    let numbers: Vec<f64> = (0..6 * cells.len()).map(noise).collect();
    let map = Player::map(
        [SIDE; 2],
        &cells,
        500,
        |step| &numbers[100 * step..],
        |step| &numbers[step..],
    );
    let node = |node: usize| (format!("{node:0>100}"), [noise(node), noise(node + 50_000)]);
    let nodes: Vec<_> = (0..20_000).map(node).collect();
    let links: Vec<_> = (0..40_000)
        .map(|link| [link % 20_000, (link * 7 + 1) % 20_000])
        .collect();
    let state = |step: usize, link: usize| [noise(step * 40_000 + link), 1.0 + noise(step + link)];
    for player in [map, Player::network(&nodes, &links, 300, 1.0, state)] {
        let mut page = Page::new("Large");
        page.player(&player);
        let html = page.html();
        assert!(html.len() < LIMIT && html.contains("One time in") && !html.contains("leaves out"));
    }
}

#[test]
fn a_page_that_cannot_hold_everything_says_what_it_lacks() {
    let mut page = Page::new(&"<".repeat(LIMIT));
    page.verdict(Tone::Good, "The verdict comes first.");
    for _ in 0..1000 {
        page.paragraph(&"<".repeat(10_000));
    }
    let html = page.html();
    assert!(html.len() < LIMIT && html.contains("The verdict comes first.") && html.contains("leaves out"));
}

#[test]
fn pictures_of_one_title_have_their_own_anchors() {
    let mut page = Page::new("Twins");
    for axis in ["first", "second"] {
        page.chart(&Chart::new("The state, x", axis, "y"));
    }
    let html = page.html();
    assert!(still_picture(&html, "the-state-x").unwrap().contains(">first<"));
    assert!(still_picture(&html, "the-state-x_2").unwrap().contains(">second<"));
}

#[test]
fn a_thin_wall_shows_on_a_map_of_blocks() {
    let cells: Vec<[usize; 2]> = (0..4 * 700)
        .map(|cell| [cell / 700, cell % 700])
        .filter(|cell| cell[1] != 160)
        .collect();
    let numbers = vec![0.2; 5 * cells.len()];
    let mut page = Page::new("A long hall");
    page.player(&Player::map([4, 700], &cells, 1, |_| &numbers[..], |_| &numbers[..]));
    assert!(page.html().contains("M160 0.5h1M160 1.5h1"));
}
