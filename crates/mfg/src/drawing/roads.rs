//! The report's pictures of a road network.

use mfg_discrete::routing::Network;
use mfg_report::{Chart, Page, Player, Series, place_nodes};

use super::shares::{MOST_LINES, heaviest};

/// What the links carry, by step and link.
#[derive(Clone, Copy)]
pub(crate) struct Loads<'a> {
    pub(crate) entering: &'a [f64],
    pub(crate) on_link: &'a [f64],
    pub(crate) times: &'a [f64],
}

/// A static game has one step, and a `dt` of 0.
pub(crate) fn draw(page: &mut Page, network: &Network, dt: f64, loads: Loads) {
    page.heading("The network and its loads");
    page.player(&map(network, dt, loads));
    if loads.on_link.len() > network.links.len() {
        charts(network, dt, loads).iter().for_each(|chart| page.chart(chart));
    }
}

fn map(network: &Network, dt: f64, loads: Loads) -> Player {
    let Network { nodes, links, .. } = network;
    let ends: Vec<[usize; 2]> = links.iter().map(|link| [link.from, link.to]).collect();
    let given: Option<Vec<[f64; 2]>> = nodes.iter().map(|node| node.position).collect();
    let is_automatic = given.is_none();
    let places = given.unwrap_or_else(|| place_nodes(nodes.len(), &ends));
    let named: Vec<_> = nodes.iter().map(|node| node.name.clone()).zip(places).collect();
    let state = |step: usize, link: usize| {
        let at = step * links.len() + link;
        let free_time = links[link].free_flow_time.max(dt);
        let slowdown = if free_time > 0.0 && loads.times[at].is_finite() {
            loads.times[at] / free_time
        } else {
            1.0
        };
        [loads.on_link[at], slowdown]
    };
    let map = Player::network(&named, &ends, loads.on_link.len() / links.len(), dt, state);
    if is_automatic {
        map.with_note("The model does not place every node, so the layout is automatic.")
    } else {
        map
    }
}

fn charts(network: &Network, dt: f64, loads: Loads) -> [Chart; 3] {
    let Network { nodes, links, .. } = network;
    let times = (0..).map(|step| f64::from(step) * dt);
    let of_link = |values: &[f64], link: usize| values[link..].iter().step_by(links.len()).copied().collect::<Vec<_>>();
    let totals: Vec<f64> = (0..links.len())
        .map(|link| of_link(loads.on_link, link).iter().sum())
        .collect();
    let busiest = heaviest(&totals, MOST_LINES);
    let name = |link: usize| {
        let ends = |link: usize| (links[link].from, links[link].to);
        let has_twin = busiest.iter().any(|&other| other != link && ends(other) == ends(link));
        let number = if has_twin {
            format!(" ({})", link + 1)
        } else {
            String::new()
        };
        format!(
            "{} → {}{number}",
            nodes[links[link].from].name, nodes[links[link].to].name
        )
    };
    let which = if busiest.len() < links.len() {
        "the busiest links"
    } else {
        "each link"
    };
    let by_link = |title: &str, measure: &str, values: &[f64]| {
        let chart = Chart::new(format!("{title} on {which}"), "time", measure).over_time();
        let line = |&link: &usize| Series::new(name(link), times.clone().zip(of_link(values, link)));
        busiest.iter().map(line).fold(chart, Chart::with)
    };
    let everywhere = loads.on_link.chunks(links.len()).map(|step| step.iter().sum());
    [
        Chart::new("Vehicles on the roads", "time", "vehicles")
            .over_time()
            .with(Series::new("on the roads", times.clone().zip(everywhere))),
        by_link("Vehicles", "vehicles", loads.on_link),
        by_link("Travel time", "time for a vehicle that enters", loads.times),
    ]
}
