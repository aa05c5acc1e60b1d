//! What both routing games show of a road network.

use mfg_discrete::routing::{Network, Trip};
use mfg_report::{Page, Player, place_nodes, short};

use crate::tables::{Column, Table};

pub(crate) const LINKS: &str = "links.csv";

pub(super) fn sizes(network: &Network, trips: &[Trip]) -> Vec<(&'static str, String)> {
    let closed = network.links.iter().filter(|link| !link.is_open()).count();
    let mut links = network.links.len().to_string();
    if closed > 0 {
        links += &format!(" ({closed} closed)");
    }
    vec![
        ("nodes", network.nodes.len().to_string()),
        ("links", links),
        ("trips", trips.len().to_string()),
        ("vehicles", short(trips.iter().map(|trip| trip.vehicles).sum(), 7)),
    ]
}

/// What the links carry, by step and link.
#[derive(Clone, Copy)]
pub(super) struct Loads<'a> {
    pub(super) entering: &'a [f64],
    pub(super) on_link: &'a [f64],
    pub(super) times: &'a [f64],
}

pub(super) fn table(
    network: &Network,
    Loads {
        entering,
        on_link,
        times,
    }: Loads,
) -> Table {
    let Network { nodes, links, .. } = network;
    let count = links.len();
    let columns = vec![
        Column::counts("step", move |row| row / count),
        Column::counts("link", move |row| row % count + 1),
        Column::names("from", links.iter().map(|link| nodes[link.from].name.clone())),
        Column::names("to", links.iter().map(|link| nodes[link.to].name.clone())),
        Column::numbers("entering", entering.iter().copied()),
        Column::numbers("on_link", on_link.iter().copied()),
        // One jammed link must not hide an edit to the others.
        Column::numbers("travel_time", times.iter().copied()).with_scale(0.0),
    ];
    Table::csv(LINKS, entering.len(), columns)
}

pub(super) fn draw(
    page: &mut Page,
    network: &Network,
    dt: f64,
    Loads {
        entering,
        on_link,
        times,
    }: Loads,
) {
    let Network { nodes, links, .. } = network;
    let ends: Vec<[usize; 2]> = links.iter().map(|link| [link.from, link.to]).collect();
    let given: Option<Vec<[f64; 2]>> = nodes.iter().map(|node| node.position).collect();
    page.heading("The network and its loads");
    if given.is_none() {
        page.paragraph("The model does not place every node, so the layout is automatic.");
    }
    let places = given.unwrap_or_else(|| place_nodes(nodes.len(), &ends));
    let named: Vec<_> = nodes.iter().map(|node| node.name.clone()).zip(places).collect();
    page.player(&Player::network(
        &named,
        &ends,
        entering.len() / links.len(),
        dt,
        |step, link| {
            let at = step * links.len() + link;
            let free_time = links[link].free_flow_time.max(dt);
            let slowdown = if free_time > 0.0 && times[at].is_finite() {
                times[at] / free_time
            } else {
                1.0
            };
            [on_link[at], slowdown]
        },
    ));
}
