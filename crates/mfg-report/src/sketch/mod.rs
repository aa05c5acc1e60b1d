//! A page's pictures as plain marks, for another program to draw. They are read from the page, which every result has.

mod marks;
mod plot;
mod views;

use serde::Deserialize;
use serde_json::Value;

use crate::page::data_of_figures;
use crate::picture::Frames;
use views::View;

/// A figure's data in a page.
#[derive(Deserialize)]
struct Figure {
    title: String,
    view: View,
    reel: Frames,
}

/// The pictures of `page`, each at the frame nearest to `time` if it moves. A page in format 1 has none that can be read.
pub fn sketches(page: &str, time: Option<f64>) -> Vec<Value> {
    let sketch = |data: &str| {
        let Figure { title, view, reel } = serde_json::from_str(data).ok()?;
        let (frame, moment) = reel.at(time)?;
        let mut sketch = view.sketch(&frame)?;
        sketch.title = match moment {
            Some(moment) => format!("{title}, {moment}"),
            None => title,
        };
        serde_json::to_value(sketch).ok()
    };
    data_of_figures(page).filter_map(sketch).collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{Chart, Page, Player, Series};

    #[test]
    fn each_sort_of_picture_is_read_back() {
        let names = |names: [&str; 2]| names.map(String::from);
        let masses = [[0.25, 0.75], [0.5, 0.5]];
        let rightward = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0];
        let nodes = [("a".to_string(), [0.0, 0.0]), ("b".to_string(), [3.0, 4.0])];
        let mut page = Page::new("all");
        page.chart(&Chart::new("</script>", "x", "y").with(Series::new("line", [(0.0, 0.1), (1.0, 0.3)])));
        page.player(&Player::map(
            [1, 3],
            &[[0, 0], [0, 2]],
            2,
            |step| &masses[step],
            |_| &rightward,
        ));
        let mass = |step: usize, state: usize| masses[step][state];
        let chance = |_, _, action: usize| [0.2, 0.8][action];
        page.player(&Player::states(
            &names(["s", "t"]),
            &names(["go", "stay"]),
            2,
            mass,
            chance,
        ));
        page.player(&Player::network(&nodes, &[[0, 1]], 2, 0.5, |step, _| {
            [step as f64, 2.0]
        }));

        let [chart, map, bars, roads] = &sketches(&page.html(), Some(0.9))[..] else {
            panic!("four pictures");
        };
        assert_eq!(chart["title"], "</script>");
        assert_eq!(chart["marks"][0]["y"], json!([0.1, 0.3]));
        assert_eq!(map["title"], "The crowd and its moves, step 1");
        assert_eq!(map["marks"][0]["rows"], json!([[0.5, null, 0.5]]));
        assert_eq!(map["marks"][1]["tails"], json!([[0.0, 0.0], [2.0, 0.0]]));
        assert_eq!(bars["marks"][1]["widths"], json!([0.4, 0.4]));
        assert_eq!(bars["marks"][1]["starts"], json!([0.1, 0.1]));
        assert_eq!(roads["marks"][0]["ends"], json!([[[0.0, 0.0], [7500.0, 10000.0]]]));
        assert_eq!(roads["marks"][0]["shares"], json!([1.0]));
    }
}
