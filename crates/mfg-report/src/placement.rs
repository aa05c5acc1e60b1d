//! Drawing positions for a network that has none.

use std::collections::VecDeque;

/// Every node keeps its distance to this many others, which bounds the work for large networks.
const ANCHORS: usize = 60;

/// Positions whose distances follow the numbers of links between the nodes, by stress majorisation.
pub fn place_nodes(nodes: usize, links: &[[usize; 2]]) -> Vec<[f64; 2]> {
    let mut neighbours = vec![Vec::new(); nodes];
    for &[from, to] in links.iter().filter(|[from, to]| from != to) {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    // Each anchor is the node farthest from those before it.
    let (mut anchors, mut nearest) = (Vec::<(usize, Vec<f64>)>::new(), vec![f64::INFINITY; nodes]);
    while let Some(next) = (0..nodes)
        .rev()
        .max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]))
        .filter(|_| anchors.len() < ANCHORS.min(nodes))
    {
        let distances = hops_from(next, &neighbours);
        nearest
            .iter_mut()
            .zip(&distances)
            .for_each(|(nearest, distance)| *nearest = nearest.min(*distance));
        anchors.push((next, distances));
    }
    let from_anchor = |anchor: usize, node: usize| anchors[anchor % anchors.len()].1[node];
    let jitter = |node: usize| 0.3 * (node as f64 * 2.4).sin();
    let mut places: Vec<[f64; 2]> = (0..nodes)
        .map(|node| {
            [
                (from_anchor(0, node) - from_anchor(1, node)) / 2.0,
                (from_anchor(3, node) - from_anchor(2, node)) / 2.0 + jitter(node),
            ]
        })
        .collect();
    for _ in 0..150 {
        for node in 0..nodes {
            let wishes = anchors
                .iter()
                .map(|(anchor, distances)| (*anchor, distances[node]))
                .chain(neighbours[node].iter().map(|&other| (other, 1.0)));
            let mut sums = [0.0; 3];
            for (other, wanted) in wishes.filter(|&(other, _)| other != node) {
                let away = [places[node][0] - places[other][0], places[node][1] - places[other][1]];
                let (stretch, weight) = (
                    wanted / (away[0] * away[0] + away[1] * away[1]).sqrt().max(1e-9),
                    1.0 / wanted,
                );
                sums = [
                    sums[0] + weight * (places[other][0] + stretch * away[0]),
                    sums[1] + weight * (places[other][1] + stretch * away[1]),
                    sums[2] + weight,
                ];
            }
            if sums[2] > 0.0 {
                places[node] = [sums[0] / sums[2], sums[1] / sums[2]];
            }
        }
    }
    places
}

/// A node that cannot be reached counts as just beyond the farthest that can.
fn hops_from(start: usize, neighbours: &[Vec<usize>]) -> Vec<f64> {
    let mut hops = vec![None; neighbours.len()];
    let (mut queue, mut farthest) = (VecDeque::from([(start, 0.0)]), 0.0);
    while let Some((node, count)) = queue.pop_front() {
        if hops[node].is_none() {
            (hops[node], farthest) = (Some(count), count);
            queue.extend(neighbours[node].iter().map(|&next| (next, count + 1.0)));
        }
    }
    hops.into_iter().map(|count| count.unwrap_or(farthest + 1.0)).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_ring_is_drawn_round() {
        let links: Vec<_> = (0..12).map(|node| [node, (node + 1) % 12]).collect();
        let places = super::place_nodes(12, &links);
        let apart = |a: usize, b: usize| (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]);
        assert!(
            (0..6).all(|node| apart(node, node + 6) > 3.0 * apart(node, node + 1)),
            "{places:?}"
        );
    }
}
